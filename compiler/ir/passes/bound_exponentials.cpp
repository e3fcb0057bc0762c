// Inside a cutoff, exp(a r + b) and exp(a r^2 + b) have known bounds. If those are well within the loop's range, a
// power of two with no special cases will do, and the change of base goes into a and b. What it gives for a pair
// outside the cutoff is never looked at. Likewise erfc(a r) is such an exponential times a polynomial in r.

#include <cmath>
#include <numbers>

#include "compiler/ir/builder.hpp"
#include "compiler/ir/chebyshev.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/scopes.hpp"

namespace pdsl::ir {
namespace {

/// This is slope * base + offset, where 0 <= base <= bound. A constant has no base.
struct Line {
  Value base = no_value;
  double bound = 0;
  double slope = 0;
  double offset = 0;

  Line times(double factor) const { return {base, bound, slope * factor, offset * factor}; }
};
using MaybeLine = std::optional<Line>;

MaybeLine combine(Op op, MaybeLine x, MaybeLine y) {
  if (!x || !y || (x->base != no_value && y->base != no_value)) return std::nullopt;
  if (x->base == no_value) std::swap(x, y);
  return op == Op::multiply ? x->times(y->offset) : Line{x->base, x->bound, x->slope, x->offset + y->offset};
}

/// The exponential is the one that the derivative has, so a force takes it only once.
std::optional<Value> bounded_erfc(Builder& b, const Line& line, double largest_exponent) {
  if (line.base == no_value || b.at(line.base).op != Op::length || line.offset != 0 || !(line.slope > 0)) {
    return std::nullopt;
  }
  const double farthest = line.bound * line.slope;
  if (farthest * farthest * std::numbers::log2e >= largest_exponent) return std::nullopt;
  const auto scaled_erfc = [&](long double place) {
    const long double x = (place + 1) / 2 * line.bound * line.slope;
    return std::erfc(x) * std::exp(x * x);
  };
  const std::vector<double> terms = fit_polynomial(scaled_erfc, has_float_loop(b.kernel()) ? 24 : 54);
  if (terms.size() < 2) return std::nullopt;
  const Value square = b.at(line.base).args[0];
  const Value decay = b.make(Op::two_to_the, {b.times(square, b.real(-line.slope * line.slope * std::numbers::log2e))});
  Values numbers;
  for (const double term : terms) numbers.push_back(b.real(term));
  return b.times(decay, b.polynomial(numbers, b.plus(b.times(line.base, b.real(2 / line.bound)), b.real(-1))));
}

}  // namespace

void bound_exponentials(Kernel& kernel) {
  const double largest_exponent = has_float_loop(kernel) ? 120 : 900;  // This is the range of `two_to_the`.
  const std::vector<Instruction> old = kernel.code;
  const std::map<Value, double> squares = bounded_squares(kernel);
  std::vector<MaybeLine> lines(old.size());
  rewrite(kernel, [&](Builder& b, const Instruction& one, Value at) {
    const Values& args = old[at].args;
    if (one.op == Op::exp && lines[args[0]] && lines[args[0]]->base != no_value) {
      const Line line = lines[args[0]]->times(std::numbers::log2e);
      if (std::abs(line.slope) * line.bound + std::abs(line.offset) < largest_exponent) {
        return b.make(Op::two_to_the, {b.plus(b.times(line.base, b.real(line.slope)), b.real(line.offset))});
      }
    }
    if (one.op == Op::erfc && lines[args[0]]) {
      if (const std::optional<Value> value = bounded_erfc(b, *lines[args[0]], largest_exponent)) return *value;
    }
    const Value value = b.add(one);
    if (const std::optional<double> number = b.real_of(value)) lines[at] = Line{.offset = *number};
    if (one.op == Op::negate) lines[at] = combine(Op::multiply, lines[args[0]], Line{.offset = -1});
    if (one.op == Op::add || one.op == Op::multiply) lines[at] = combine(one.op, lines[args[0]], lines[args[1]]);
    if (squares.contains(at)) lines[at] = {value, squares.at(at), 1, 0};
    if (one.op == Op::length && squares.contains(args[0])) lines[at] = {value, std::sqrt(squares.at(args[0])), 1, 0};
    return value;
  });
}

}  // namespace pdsl::ir
