#include "compiler/verify/step_sets.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace pdsl::verify {
namespace {

using abi::Range;
__extension__ using Wide = __int128;

/// Gives the x in [0, modulus) with value * x = 1, by the extended Euclidean algorithm.
Wide inverse(Wide value, Wide modulus) {
  Wide remainder = modulus;
  Wide x = 1;
  Wide next_x = 0;
  while (remainder != 0) {
    const Wide quotient = value / remainder;
    value = std::exchange(remainder, value - quotient * remainder);
    x = std::exchange(next_x, x - quotient * next_x);
  }
  return (x % modulus + modulus) % modulus;
}

std::int64_t clamped(Wide value) { return static_cast<std::int64_t>(std::min<Wide>(value, Range::endless)); }

}  // namespace

std::optional<Range> intersect(const Range& a, const Range& b) {
  // The Chinese remainder theorem: a.first + k * a.stride = b.first, modulo b.stride.
  const std::int64_t divisor = std::gcd(a.stride, b.stride);
  const Wide gap = Wide{b.first} - a.first;
  if (gap % divisor != 0) return std::nullopt;
  const Wide modulus = b.stride / divisor;
  const Wide k = (gap / divisor % modulus + modulus) % modulus * inverse(a.stride / divisor, modulus) % modulus;
  const Wide stride = modulus * a.stride;
  Wide first = a.first + k * a.stride;
  if (first < b.first) first += (b.first - first + stride - 1) / stride * stride;
  const std::int64_t end = std::min(a.end, b.end);
  if (first >= end) return std::nullopt;
  return Range{clamped(first), end, clamped(stride)};
}

std::int64_t first_step(const Range& range, const std::vector<Range>& avoided, int& budget) {
  if (range.first >= range.end || --budget < 0) return Range::endless;
  if (std::ranges::none_of(avoided, [&](const Range& one) { return one.contains(range.first); })) return range.first;

  std::vector<Range> holes;
  for (const Range& one : avoided) {
    if (const std::optional<Range> hole = intersect(range, one)) holes.push_back(*hole);
  }
  // Take out the densest hole. What is left of the range is before it, between its members, or after it.
  const auto densest =
      std::ranges::min_element(holes, {}, [](const Range& hole) { return std::pair(hole.stride, hole.first); });
  const Range hole = *densest;
  holes.erase(densest);
  std::int64_t best = first_step({range.first, hole.first, range.stride}, holes, budget);
  for (Wide start = Wide{hole.first} + range.stride;
       start < std::min<Wide>({Wide{hole.first} + hole.stride, hole.end, best}) && budget >= 0; start += range.stride) {
    best = std::min(best, first_step({clamped(start), std::min(hole.end, best), hole.stride}, holes, budget));
  }
  return best != Range::endless ? best : first_step({range.next(hole.end), range.end, range.stride}, holes, budget);
}

}  // namespace pdsl::verify
