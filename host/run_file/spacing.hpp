#pragma once

#include <cstdint>

#include "host/run_file/entry.hpp"

namespace pdsl::host {

/// The steps that an `every` names: the multiples of a number, or 0 and the whole numbers nearest to 10^(k / n).
struct Spacing {
  /// Reads a table's `every`. Without one, no step is due.
  static Spacing of(const Entry& table);

  bool repeats() const { return stride > 0 || per_decade > 0; }
  bool is_due(std::int64_t step) const { return first_from(step) == step; }
  /// Gives the first step at or after one that is due, or abi::Range::endless.
  std::int64_t first_from(std::int64_t step) const;

  std::int64_t stride = 0;
  std::int64_t per_decade = 0;
};

}  // namespace pdsl::host
