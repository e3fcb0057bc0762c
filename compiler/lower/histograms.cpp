// A histogram adds whole numbers, so the order of the threads cannot change a bit.
//
// Weights are added in fixed point. A first pass finds the largest, and the second cuts each into three digits below
// that, which have bins of their own. One more bin counts the values that are NaN, and any of those makes every bin
// NaN.

#include <cmath>
#include <limits>
#include <numbers>

#include "compiler/lower/reductions.hpp"

namespace pdsl::lower {
namespace {

/// A bin can take 2^32 digits of this size without overflow.
constexpr int digit_bits = 31;
constexpr int digits_of_weight = 3;

/// What a row is given, in this order.
namespace given {
constexpr int low = 0;
constexpr int high = 1;
constexpr int bins_per_unit = 2;
constexpr int weight_scale = 3;
}  // namespace given

Value is_in_range(Builder& b, Value value, const Values& range) {
  return b.both(b.make(Op::less_equal, {range[given::low], value}), b.less(value, range[given::high]));
}

/// Gives the exponent of a power of two that no weight reaches.
Value exponent_above(Builder& b, Value largest) {
  constexpr double widest = 860;  // `two_to_the` is safe up to 900.
  const Value logarithm = b.times(b.make(Op::log, {largest}), b.real(std::numbers::log2e));
  const Value exponent = b.plus(b.make(Op::ceil, {logarithm}), b.real(1));
  const Value not_too_low = b.select(b.less(b.real(-widest), exponent), exponent, b.real(-widest));
  return b.select(b.less(not_too_low, b.real(widest)), not_too_low, b.real(widest));
}

void mark(Builder& b, const Values& operand, const Values& range, Value counts, int first_bin, int bins) {
  const Value value = operand[0];
  const Value place = b.times(b.minus(value, range[given::low]), range[given::bins_per_unit]);
  const Value last = b.real(bins - 1);
  const Value bin = b.make(Op::to_integer, {b.select(b.less(place, last), place, last)});
  const Value is_inside = is_in_range(b, value, range);
  const Value is_nan = b.logical_not(b.equal(value, value));
  const Value bin_or_nan = b.plus(b.select(is_nan, b.integer(bins), bin), b.integer(first_bin));
  const Value counts_or_is_nan = b.both(counts, b.either(is_inside, is_nan));
  if (operand.size() == 1) return b.tally(counts_or_is_nan, bin_or_nan, b.integer(1));

  Value rest = b.times(operand[1], range[given::weight_scale]);
  for (int digit = 0; digit < digits_of_weight; ++digit) {
    const Value amount = b.select(is_nan, b.integer(1), b.make(Op::to_integer, {rest}));
    b.tally(counts_or_is_nan, b.plus(bin_or_nan, b.integer(std::int64_t{digit} * (bins + 1))), amount);
    rest = b.times(b.minus(rest, b.make(Op::whole_part, {rest})), b.real(std::ldexp(1.0, digit_bits)));
  }
}

}  // namespace

Values ReducingExpander::histogram(const Node& node) {
  const Value low = expand(node.children[1])[0];
  const Value high = expand(node.children[2])[0];
  const Value is_sound = b_.both(b_.less(low, high), b_.is_finite(b_.minus(high, low)));
  const std::string unsound = "a histogram's range must be finite, with its low end below its high one";
  if (ir::KnownValues(b_.kernel()).of(b_.both(guard_, b_.logical_not(is_sound))) == 1U) refuse(node.span, unsound);
  fault_if(b_.logical_not(is_sound), node.span, unsound);
  // With this margin, a value on a bin's lower edge is in that bin however the division rounds.
  const Value bins_per_unit = b_.over(b_.real(node.bins * (1 + 0x1p-50)), b_.minus(high, low));
  Values range = {low, high, bins_per_unit};

  const bool has_weight = node.children[0].type.size() > 1;
  Value unit = b_.real(1);
  Value fits = b_.truth(true);
  if (has_weight) {
    const auto size_of_weight = [](Builder& b, const Values& operand, const Values& ends) {
      return Values{b.select(is_in_range(b, operand[0], ends), b.make(Op::abs, {operand[1]}), b.real(0))};
    };
    const Value largest = reduce(node, abi::Reducer::max, range, size_of_weight)[0];
    const Value exponent = exponent_above(b_, largest);
    fits = b_.less(largest, b_.make(Op::two_to_the, {exponent}));
    unit = b_.make(Op::two_to_the, {b_.minus(exponent, b_.real(digit_bits))});
    range.push_back(b_.over(b_.real(1), unit));
  }

  const int digits = has_weight ? digits_of_weight : 1;
  const int pitch = node.bins + 1;
  const Values counts = tally(node, digits * pitch, range,
                              [&](Builder& b, const Values& operand, const Values& ends, Value counts, int first_bin) {
                                mark(b, operand, ends, counts, first_bin, node.bins);
                              });
  const Value is_known = b_.both(fits, b_.equal(counts[node.bins], b_.integer(0)));
  unit = b_.select(is_known, unit, b_.real(std::numeric_limits<double>::quiet_NaN()));
  Values bins;
  for (int bin = 0; bin < node.bins; ++bin) {
    Value sum = b_.make(Op::to_real, {counts[(digits - 1) * pitch + bin]});
    for (int digit = digits - 2; digit >= 0; --digit) {
      sum = b_.plus(b_.make(Op::to_real, {counts[digit * pitch + bin]}),
                    b_.times(sum, b_.real(std::ldexp(1.0, -digit_bits))));
    }
    bins.push_back(b_.times(sum, unit));
  }
  return bins;
}

}  // namespace pdsl::lower
