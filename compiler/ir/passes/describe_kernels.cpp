#include <fmt/core.h>

#include <map>

#include "compiler/ir/passes/passes.hpp"
#include "compiler/limits.hpp"
#include "compiler/syntax/diagnostics.hpp"

namespace pdsl::ir {
namespace {

std::vector<abi::Binding> bindings_of(const Kernel& kernel) {
  using Kind = abi::Binding::Kind;
  std::vector<abi::Binding> bindings;
  for (const Loop& loop : kernel.loops) {
    intern(bindings, loop.records());
    if (loop.list < 0) continue;
    intern(bindings, loop.rows().first);
    intern(bindings, loop.rows().second);
  }
  for (const Instruction& one : kernel.code) {
    if (is_load(one.op) || one.op == Op::store) intern(bindings, {Kind::column, one.a});
    if (one.op == Op::publish) intern(bindings, {Kind::pack_to_write, one.a});
    if (one.op == Op::share) intern(bindings, {Kind::shares_to_write, kernel.loops[one.loop].list});
    if (one.op == Op::count) intern(bindings, {Kind::count, one.a});
    if (one.op == Op::group_constant) intern(bindings, {Kind::group_constants, kernel.loops[one.loop].interaction});
  }
  return bindings;
}

abi::Kernel describe(const Kernel& kernel, abi::Description& description) {
  abi::Kernel result{kernel.label, kernel.type, bindings_of(kernel), cost_at(kernel, particle_level),
                     kernel.type >= 0 && !kernel.loops.empty()};
  if (std::ssize(kernel.code) > limits::kernel_operations || std::ssize(result.bindings) > limits::kernel_arrays) {
    throw LocatedError(
        fmt::format("{}: error: this expands past the limit of {} operations or {} arrays in one kernel\n",
                    kernel.origins.empty() ? kernel.label : kernel.origins.front(), limits::kernel_operations,
                    limits::kernel_arrays));
  }
  for (int loop = 0; loop < std::ssize(kernel.loops); ++loop) {
    if (kernel.loops[loop].kind == Loop::Kind::whole_groups) result.sharing = kernel.loops[loop].list;
    if (kernel.loops[loop].kind != Loop::Kind::neighbors) continue;
    int& cost = description.searches[kernel.loops[loop].list].cost;
    cost = std::max(cost, cost_at(kernel, loop));
  }
  return result;
}

}  // namespace

void describe_kernels(Program& program) {
  abi::Description& description = program.description;
  // `init` was built as one more block, so that it could share the steps' packs.
  if (!description.tracks.empty()) {
    const auto init = static_cast<int>(description.blocks.size());
    std::vector<bool> active(init + 1);
    active[init] = true;
    description.init = abi::merge_tracks(description.tracks, description.meetings, active);
    for (auto& track : description.tracks) {
      std::erase_if(track, [&](const abi::Stop& stop) { return stop.block == init; });
    }
  }

  std::vector<Kernel> kept;
  std::map<std::string, int> by_text;
  const auto renumber = [&](int& index) {
    const Kernel& kernel = program.kernels[index];
    const auto [entry, is_new] = by_text.emplace(print(kernel, false), kept.size());
    if (is_new) kept.push_back(kernel);
    index = entry->second;
  };
  for (abi::Pack& pack : description.packs) std::ranges::for_each(pack.publishers, renumber);
  for_each_plan(description, [&](abi::Actions& actions) {
    std::erase_if(actions, [&](const abi::Action& action) {
      return action.kind == abi::Action::Kind::run && program.kernels[action.index].code.empty();
    });
    for (abi::Action& action : actions) {
      if (action.kind == abi::Action::Kind::run) renumber(action.index);
      std::ranges::for_each(action.sharers, renumber);
    }
  });
  program.kernels = std::move(kept);
  for (const Kernel& kernel : program.kernels) description.kernels.push_back(describe(kernel, description));
}

}  // namespace pdsl::ir
