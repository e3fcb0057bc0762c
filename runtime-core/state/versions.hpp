#pragma once

#include <cstdint>

namespace pdsl::runtime {

/// Counts the changes to a State, other than those of values.
struct Versions {
  std::int64_t population = 0;  ///< This rises when particles come or go, or a position or size without `mut` is set.
  std::int64_t order = 0;       ///< This rises when particles change slots.
  std::int64_t topology = 0;    ///< This rises when groups come or go.
  std::int64_t box = 0;         ///< This rises when the box changes in a way that the lists cannot follow.
};

}  // namespace pdsl::runtime
