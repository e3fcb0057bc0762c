#include "compiler/ir/builder.hpp"
#include "compiler/ir/passes/passes.hpp"

namespace pdsl::ir {
namespace {

std::vector<bool> live_values(const Kernel& kernel) {
  std::vector<bool> is_live(kernel.code.size());
  for (Value at = kernel.size() - 1; at >= 0; --at) {
    const Instruction& one = kernel.code[at];
    if (is_effect(one.op)) is_live[at] = true;
    if (!is_live[at]) continue;
    for (const Value arg : one.args) is_live[arg] = true;
  }
  return is_live;
}

/// Keeps the loops that live values name, and the loops round those. Gives the new id of each that is kept.
std::map<LoopId, LoopId> remove_dead_loops(Kernel& kernel, const std::vector<bool>& is_live) {
  std::map<LoopId, LoopId> new_ids;
  for (Value at = 0; at < kernel.size(); ++at) {
    if (!is_live[at]) continue;
    for (auto loop = kernel.code[at].loop; loop; loop = kernel.loops[*loop].parent) new_ids.emplace(*loop, LoopId());
  }
  IdVector<LoopId, Loop> kept;
  for (auto& [old_id, new_id] : new_ids) {
    Loop loop = kernel.loops[old_id];
    if (loop.parent) loop.parent = new_ids.at(*loop.parent);
    new_id = kept.add(loop);
  }
  kernel.loops = std::move(kept);
  return new_ids;
}

}  // namespace

void remove_dead_code(Kernel& kernel) {
  const std::vector<bool> is_live = live_values(kernel);
  const std::map<LoopId, LoopId> new_ids = remove_dead_loops(kernel, is_live);
  const auto keep_live = [&](Builder& builder, Instruction one, Value old) {
    if (!is_live[old]) return no_value;
    if (one.loop) one.loop = new_ids.at(*one.loop);
    return builder.add(std::move(one));
  };
  rewrite(kernel, keep_live, Repeats::kept);
}

}  // namespace pdsl::ir
