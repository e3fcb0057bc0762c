#include <set>

#include "compiler/ir/builder.hpp"
#include "compiler/ir/passes/passes.hpp"

namespace pdsl::ir {

void share_roots(Kernel& kernel) {
  const std::vector<Instruction> old = kernel.code;
  const std::vector<int> level = levels(kernel);
  std::set<Value> inverted;
  for (const Instruction& one : old) {
    if (one.op == Op::inverse_sqrt || one.op == Op::inverse_length) inverted.insert(one.args[0]);
  }
  rewrite(kernel, [&](Builder& b, const Instruction& one, Value at) {
    if (one.op == Op::reciprocal && level[at] >= 0 && b.at(one.args[0]).op == Op::sqrt) {
      return b.make(Op::inverse_sqrt, b.at(one.args[0]).args);
    }
    const bool may_share =
        one.op == Op::length || one.op == Op::reciprocal ? level[at] >= 0 : one.op == Op::inverse_length;
    if (!may_share || !inverted.contains(old[at].args[0])) return b.add(one);
    const Value square = one.args[0];
    const Value inverse = b.make(Op::inverse_sqrt, {square});
    if (one.op == Op::reciprocal) return b.times(inverse, inverse);
    const Value zero = b.real(0);
    return b.select(b.equal(square, zero), zero, one.op == Op::length ? b.times(square, inverse) : inverse);
  });
}

}  // namespace pdsl::ir
