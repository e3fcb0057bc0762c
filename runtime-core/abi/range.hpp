#pragma once

#include <compare>
#include <cstdint>
#include <limits>

namespace pdsl::abi {

/// The time steps first, first + stride, and so on, that lie below `end`.
struct Range {
  static constexpr std::int64_t endless = std::numeric_limits<std::int64_t>::max();
  std::int64_t first = 0;
  std::int64_t end = endless;
  std::int64_t stride = 1;

  bool contains(std::int64_t step) const { return step >= first && step < end && (step - first) % stride == 0; }

  /// Gives the first member at or after `step`, or `endless`.
  std::int64_t next(std::int64_t step) const {
    if (step <= first) return first < end ? first : endless;
    const std::int64_t wait = (stride - (step - first) % stride) % stride;
    return step < end && wait < end - step ? step + wait : endless;
  }

  auto operator<=>(const Range&) const = default;
};

}  // namespace pdsl::abi
