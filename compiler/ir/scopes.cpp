#include "compiler/ir/scopes.hpp"

#include <algorithm>

namespace pdsl::ir {

Scope scope_around(const Kernel& kernel, LoopId loop) {
  const std::optional<LoopId> parent = kernel.loops[loop].parent;
  return parent ? scope_of_loop(*parent) : particle_scope;
}

LoopId outermost(const Kernel& kernel, LoopId loop) {
  while (kernel.loops[loop].parent) loop = *kernel.loops[loop].parent;
  return loop;
}

bool encloses(const Kernel& kernel, Scope outer, Scope inner) {
  while (inner != outer && inner.kind == Scope::Kind::loop) inner = scope_around(kernel, inner.loop);
  return inner == outer || outer == uniform_scope;
}

void Scopes::follow(const Kernel& kernel) {
  while (of_value_.size() < kernel.code.size()) {
    const Instruction& one = kernel.code[of_value_.size()];
    Scope scope = is_load(one.op) || is_effect(one.op) ? particle_scope : uniform_scope;
    for (const Value arg : one.args) {
      if (encloses(kernel, scope, of(arg))) scope = of(arg);
    }
    if (one.loop && !is_load(one.op)) scope = scope_of_loop(*one.loop);
    of_work_.push_back(scope);
    if (is_reduction(one.op)) scope = scope_around(kernel, *one.loop);
    if (one.op == Op::sum_by_row) scope = scope_of_loop(outermost(kernel, *one.loop));
    of_value_.push_back(scope);
  }
}

std::map<Value, double> bounded_squares(const Kernel& kernel) {
  std::map<Value, double> bounds;
  for (const Instruction& one : kernel.code) {
    if (one.op != Op::reduce) continue;
    if (const std::optional<double> cutoff = kernel.loops[*one.loop].cutoff()) {
      bounds[kernel.code[one.args[reduce_arg::where]].args.at(0)] = *cutoff * *cutoff;
    }
  }
  return bounds;
}

std::set<Value> separation_components(const Kernel& kernel) {
  Values open;
  for (const auto& [square, bound] : bounded_squares(kernel)) open.push_back(square);
  std::set<Value> components;
  while (!open.empty()) {
    const Instruction& one = kernel.code[open.back()];
    open.pop_back();
    if (one.op == Op::multiply) components.insert(one.args[0]);
    if (one.op == Op::add) append(open, one.args);
  }
  return components;
}

int cost_of(const Instruction& one) {
  if (one.op != Op::repeat) return info(one.op).cost;
  const auto& loop = one.get<Repetition>();
  if (loop.is_seldom_needed) return 1;
  std::int64_t of_turn = 1;
  for (const Instruction& inner : loop.body->code) of_turn += cost_of(inner);
  return static_cast<int>(std::min<std::int64_t>((loop.end - loop.first) * of_turn, highest_cost));
}

int cost_of(const Kernel& kernel, Scope scope) {
  const Scopes scopes(kernel);
  int cost = 0;
  for (Value at = 0; at < kernel.size(); ++at) {
    if (scopes.of_work(at) != scope) continue;
    // A float loop takes two rows at once, so it does whatever has 64 bits twice.
    const Instruction& one = kernel.code[at];
    const Value widest = one.op == Op::reduce ? one.args.back() : at;
    const bool is_in_float = scope.kind == Scope::Kind::loop && kernel.loops[scope.loop].in_float;
    const int times = is_in_float && !abi::has_32_bits(kernel.code[widest].type) ? 2 : 1;
    cost = std::min(cost + times * cost_of(one), highest_cost);
  }
  return cost;
}

}  // namespace pdsl::ir
