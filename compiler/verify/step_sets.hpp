#pragma once
// Arithmetic on sets of steps, at a cost that does not grow with the strides.

#include <optional>

#include "runtime-core/abi/range.hpp"

namespace pdsl::verify {

/// Gives the steps in both, if there are any.
std::optional<abi::Range> intersect(const abi::Range& a, const abi::Range& b);

/// Gives the first step of `range` that is in none of `avoided`, or Range::endless. Each case examined is taken from
/// `budget`; once that is negative the result means nothing.
std::int64_t first_step(const abi::Range& range, const std::vector<abi::Range>& avoided, int& budget);

}  // namespace pdsl::verify
