// A vector that is scaled twice, as in `most * norm(slip)`, takes two products for each component. This multiplies the
// two scales first. It keeps to loops with state: there both ends of a pair run one formula, so they get the same bits
// in any order of the factors.

#include <map>

#include "compiler/ir/builder.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/scopes.hpp"

namespace pdsl::ir {
namespace {

/// One way to read a product as (component * inner) * outer.
struct TwiceScaled {
  Value component;
  std::pair<Value, Value> scales;
};

std::vector<TwiceScaled> readings_of(const Kernel& kernel, const std::vector<int>& uses, Value at) {
  std::vector<TwiceScaled> readings;
  const Instruction& one = kernel.code[at];
  if (one.op != Op::multiply || one.type != MachineType::f64) return readings;
  for (const int side : {0, 1}) {
    const Instruction& inner = kernel.code[one.args[side]];
    if (inner.op != Op::multiply || uses[one.args[side]] != 1) continue;
    for (const int component : {0, 1}) {
      readings.push_back({inner.args[component], {inner.args[1 - component], one.args[1 - side]}});
    }
  }
  return readings;
}

/// Shares the two scales that the most products have in common, and says whether that left less code.
bool share_two_scales(Kernel& kernel) {
  const Scopes scopes(kernel);
  const std::vector<int> uses = use_counts(kernel);
  std::vector<Scope> with_state;
  for (const Instruction& one : kernel.code) {
    if (one.op == Op::store_state) with_state.push_back(scope_of_loop(*one.loop));
  }
  std::map<std::pair<Value, Value>, std::map<Value, Value>> components;
  for (Value at = 0; at < kernel.size(); ++at) {
    if (!contains(with_state, scopes.of(at))) continue;
    for (const TwiceScaled& reading : readings_of(kernel, uses, at)) components[reading.scales][at] = reading.component;
  }
  // The scales' own product costs nothing where the kernel has it already.
  const auto products_saved = [&](const auto& entry) {
    const auto is_of_scales = [&](const Instruction& one) {
      return one.op == Op::multiply &&
             std::minmax(one.args[0], one.args[1]) == std::minmax(entry.first.first, entry.first.second);
    };
    return std::ssize(entry.second) - (std::ranges::any_of(kernel.code, is_of_scales) ? 0 : 1);
  };
  const auto best = std::ranges::max_element(components, {}, products_saved);
  if (best == components.end() || products_saved(*best) < 1) return false;
  const Value size_before = kernel.size();

  const Value inner = best->first.first;
  const Value outer = best->first.second;
  Values renamed(kernel.code.size());
  rewrite(kernel, [&](Builder& b, const Instruction& one, Value at) {
    const auto found = best->second.find(at);
    if (found == best->second.end()) return renamed[at] = b.add(one);
    return renamed[at] = b.times(renamed[found->second], b.times(renamed[inner], renamed[outer]));
  });
  remove_dead_code(kernel);
  return kernel.size() < size_before;
}

}  // namespace

void share_scales(Kernel& kernel) {
  while (share_two_scales(kernel)) {
  }
}

}  // namespace pdsl::ir
