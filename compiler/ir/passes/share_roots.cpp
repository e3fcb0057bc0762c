#include <set>

#include "compiler/ir/builder.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/scopes.hpp"

namespace pdsl::ir {
namespace {

bool is_ordering(Op op) { return op == Op::less || op == Op::less_equal; }

/// Finds the values that lead to an operation that gives NaN below zero. In sqrt(cutoff - r), the last bit of r
/// matters.
std::vector<bool> delicate_values(const Kernel& kernel) {
  std::vector<bool> delicate(kernel.code.size());
  for (std::size_t at = kernel.code.size(); at-- > 0;) {
    const Op op = kernel.code[at].op;
    if (!delicate[at] && op != Op::sqrt && op != Op::power && op != Op::log) continue;
    for (const Value arg : op == Op::reduce ? Values{} : kernel.code[at].args) delicate[arg] = true;
  }
  return delicate;
}

/// Where a length in a loop is only compared, compares its square.
void compare_squares(Kernel& kernel) {
  const std::vector<Instruction> old = kernel.code;
  const Scopes scopes(kernel);
  std::vector<int> other_uses = use_counts(kernel);
  for (const Instruction& one : old) {
    for (const Value arg : one.args) other_uses[arg] -= is_ordering(one.op) ? 1 : 0;
  }
  const auto is_spare = [&](Value at) {
    return old[at].op == Op::length && scopes.is_in_loop(at) && other_uses[at] == 0;
  };
  rewrite(kernel, [&](Builder& b, Instruction one, Value at) {
    if (!is_ordering(one.op) || std::ranges::none_of(old[at].args, is_spare)) return b.add(one);
    for (Value& side : one.args) {
      side = b.at(side).op == Op::length ? b.at(side).args[0] : b.times(side, b.make(Op::abs, {side}));
    }
    return b.add(one);
  });
}

}  // namespace

void share_roots(Kernel& kernel) {
  compare_squares(kernel);
  const std::vector<Instruction> old = kernel.code;
  const Scopes scopes(kernel);
  const std::vector<bool> delicate = delicate_values(kernel);
  std::set<Value> inverted;
  std::set<Value> rooted;
  for (std::size_t at = 0; at < old.size(); ++at) {
    if (old[at].op == Op::inverse_sqrt || old[at].op == Op::inverse_length) inverted.insert(old[at].args[0]);
    if (old[at].op == Op::length && scopes.is_in_loop(at)) rooted.insert(old[at].args[0]);
  }
  rewrite(kernel, [&](Builder& b, const Instruction& one, Value at) {
    if (one.op == Op::reciprocal && scopes.is_in_loop(at) && b.at(one.args[0]).op == Op::sqrt) {
      return b.make(Op::inverse_sqrt, b.at(one.args[0]).args);
    }
    const bool may_share = one.op == Op::length || one.op == Op::reciprocal
                               ? scopes.is_in_loop(at)
                               : one.op == Op::inverse_length || one.op == Op::inverse_sqrt;
    if (!may_share || !inverted.contains(old[at].args[0])) return b.add(one);
    const Value square = one.args[0];
    const Value shared = b.make(rooted.contains(old[at].args[0]) ? Op::either_root : Op::inverse_sqrt, {square});
    const Value inverse = b.at(shared).op == Op::either_root ? b.make(Op::inverse_from, {shared}) : shared;
    const auto unless_zero = [&](Value value) { return b.select(b.equal(square, b.real(0)), b.real(0), value); };
    if (one.op == Op::inverse_sqrt) return inverse;
    if (one.op == Op::inverse_length) return unless_zero(inverse);
    if (one.op == Op::reciprocal) return b.times(inverse, inverse);
    const Value root = b.make(Op::root_from, {square, shared});
    if (!delicate[at]) return root;
    // This is one of Newton's steps, on the exact residual.
    const Value residual = b.make(Op::multiply_add, {b.negate(root), root, square});
    return unless_zero(b.make(Op::multiply_add, {residual, b.times(b.real(0.5), inverse), root}));
  });
}

}  // namespace pdsl::ir
