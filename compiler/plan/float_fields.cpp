#include "compiler/plan/float_fields.hpp"

namespace pdsl::plan {

using ir::Op;
using ir::Value;

Value part_of_integer(ir::Builder& b, Value whole, WantedField::Part part) {
  if (part == WantedField::Part::high_word) return b.narrow(b.make(Op::high_word, {whole}));
  if (part != WantedField::Part::clamped) return b.narrow(whole);
  const Value not_too_low = b.make(Op::greatest, {whole, b.integer(-clamping_bound)});
  return b.narrow(b.make(Op::least, {not_too_low, b.integer(clamping_bound)}));
}

Value period_of(ir::Builder& b, const Plan& plan, const abi::FixedPoint& fixed_point) {
  const Value of_unit_cutoff = b.real(fixed_point.period(1));
  if (fixed_point.period_exponent) return of_unit_cutoff;
  const Value square = b.global(abi::MachineType::f64, {plan.state.cutoff_slot(fixed_point.interaction)});
  return b.times(b.make(Op::sqrt, {square}), of_unit_cutoff);
}

Value fixed_coordinate(ir::Builder& b, const Plan& plan, const abi::FixedPoint& fixed_point, Value coordinate) {
  const Value period = period_of(b, plan, fixed_point);
  const std::optional<double> known = b.real_of(period);
  const Value inverse = known ? b.real(1 / *known) : b.make(Op::reciprocal, {period});
  return b.narrow(b.make(Op::fixed_point, {b.times(coordinate, inverse)}));
}

}  // namespace pdsl::plan
