#include "compiler/emit/statements.hpp"

#include <map>
#include <set>

namespace pdsl::emit {
namespace {

using ir::Op;

Values effects_outside_loops(const ir::Kernel& kernel, const ir::Scopes& scopes) {
  Values effects;
  for (Value at = 0; at < kernel.size(); ++at) {
    if (ir::is_effect(kernel.code[at].op) && !scopes.is_in_loop(at)) effects.push_back(at);
  }
  return effects;
}

}  // namespace

Statements results_of(const ir::Kernel& kernel, const ir::Scopes& scopes, ir::LoopId loop) {
  Statements checks;
  Statements sums;
  Statements last;  // The state is stored once nothing more will read it.
  std::set<Values> checked;
  std::map<int, Values> planes;
  for (Value at = 0; at < kernel.size(); ++at) {
    const ir::Instruction& one = kernel.code[at];
    if (scopes.of_work(at) != ir::scope_of_loop(loop)) continue;
    // Of two checks of one condition, only the first could ever be reported.
    if (one.op == Op::check && checked.insert(one.args).second) checks.emplace_back(NoteFailure{at});
    if (ir::is_reduction(one.op)) sums.emplace_back(Accumulate{at});
    const bool is_other_effect = ir::is_effect(one.op) && one.op != Op::check && one.op != Op::contribute;
    if (is_other_effect) (one.op == Op::store_state ? last : sums).emplace_back(DoEffect{at});
    if (one.op == Op::contribute) {
      const auto [member, field] = one.get<ir::RecordField>();
      planes[field / abi::plane_width * kernel.loops[loop].listed_members + member].push_back(at);
    }
  }
  Statements results = checks;
  append(results, sums);
  for (const auto& [plane, stores] : planes) results.emplace_back(StorePlane{plane, stores});
  append(results, last);
  return results;
}

Values inputs_of(const ir::Kernel& kernel, const Statement& statement) {
  return match(
      statement, [&](Compute one) { return kernel.code[one.value].args; },
      [&](Accumulate one) { return kernel.code[one.reduce].args; },
      [&](NoteFailure one) { return kernel.code[one.check].args; },
      [&](DoEffect one) { return kernel.code[one.effect].args; },
      [&](const StorePlane& one) {
        Values inputs;
        for (const Value store : one.stores) append(inputs, kernel.code[store].args);
        return inputs;
      });
}

Statements effects_of(const ir::Kernel& kernel, const ir::Scopes& scopes) {
  Statements effects;
  std::map<std::pair<abi::PackId, int>, Values> planes;
  for (const Value effect : effects_outside_loops(kernel, scopes)) {
    if (kernel.code[effect].op == Op::publish) {
      const auto [pack, field] = kernel.code[effect].get<ir::PackField>();
      planes[{pack, field / abi::plane_width}].push_back(effect);
    } else {
      effects.emplace_back(DoEffect{effect});
    }
  }
  for (const auto& [pack_and_plane, stores] : planes) effects.emplace_back(StorePlane{pack_and_plane.second, stores});
  return effects;
}

Values inputs_of_effects(const ir::Kernel& kernel, const ir::Scopes& scopes) {
  Values inputs;
  for (const Value effect : effects_outside_loops(kernel, scopes)) append(inputs, kernel.code[effect].args);
  return inputs;
}

bool has_inner_loops(const ir::Kernel& kernel, ir::LoopId loop) {
  return std::ranges::count(kernel.loops, std::optional(loop), &ir::Loop::parent) > 0;
}

Values inputs_of_nest(const ir::Kernel& kernel, const ir::Scopes& scopes, ir::LoopId loop) {
  Values inputs;
  for (Value at = 0; at < kernel.size(); ++at) {
    if (!encloses(kernel, ir::scope_of_loop(loop), scopes.of_work(at))) continue;
    for (const Value arg : kernel.code[at].args) {
      if (!scopes.is_in_loop(arg)) inputs.push_back(arg);
    }
  }
  return inputs;
}

Value without_sign(const ir::Kernel& kernel, Value value) {
  while (kernel.code[value].op == Op::negate) value = kernel.code[value].args[0];
  return value;
}

Values FirstUse::take(Value root, const std::function<bool(Value)>& needs_no_arguments) {
  Values taken;
  if (is_at_hand_[root]) return taken;
  // A chain of operations can be too long to recurse along.
  for (Values path = {root}; !path.empty();) {
    const Value value = path.back();
    const Values& args = kernel_.code[value].args;
    const auto missing = std::ranges::find_if(args, [&](Value arg) { return !is_at_hand_[arg]; });
    if (missing != args.end() && !(needs_no_arguments && needs_no_arguments(value))) {
      path.push_back(*missing);
      continue;
    }
    is_at_hand_[value] = true;
    if (!is_inline(kernel_.code[value])) taken.push_back(value);
    path.pop_back();
  }
  return taken;
}

}  // namespace pdsl::emit
