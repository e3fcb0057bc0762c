#include <cmath>

#include "compiler/ir/builder.hpp"
#include "compiler/ir/magnitudes.hpp"
#include "compiler/ir/passes/passes.hpp"

namespace pdsl::ir {
namespace {

struct Scaled {
  double factor;
  Value rest;
};

Scaled split(const Builder& b, Value value) {
  const Instruction& one = b.at(value);
  if (one.op == Op::negate) {
    const Scaled inner = split(b, one.args[0]);
    return {-inner.factor, inner.rest};
  }
  for (int side = 0; one.op == Op::multiply && side < 2; ++side) {
    const std::optional<double> number = b.real_of(one.args[side]);
    if (number && std::isnormal(*number)) return {*number, one.args[1 - side]};
  }
  return {1, value};
}

/// Also looks into both sides of a product, as of a force's size and its direction. It goes no deeper, where a
/// constant may be what keeps a power in the range of f64.
Scaled split_term(Builder& b, Value term) {
  const Scaled outer = split(b, term);
  if (b.at(outer.rest).op != Op::multiply) return outer;
  const Scaled left = split(b, b.at(outer.rest).args[0]);
  const Scaled right = split(b, b.at(outer.rest).args[1]);
  const double inner = left.factor * right.factor;
  if (!is_moderate(inner) || !std::isnormal(outer.factor * inner)) return outer;
  return {outer.factor * inner, b.times(left.rest, right.rest)};
}

}  // namespace

void hoist_constant_factors(Kernel& kernel) {
  rewrite(kernel, [](Builder& b, Instruction one, Value /*old*/) {
    if (!one.is_sum() || one.type != MachineType::f64) {
      return b.add(std::move(one));
    }
    const Value start = one.args[reduce_arg::start];
    const Scaled term = split_term(b, one.args[reduce_arg::term]);
    if (term.factor == 1) return b.add(std::move(one));
    one.args = {b.real(0), one.args[reduce_arg::where], term.rest};
    // multiply_add keeps the + 0 that turns -0 into 0.
    return b.make(Op::multiply_add, {b.real(term.factor), b.add(std::move(one)), start});
  });
}

}  // namespace pdsl::ir
