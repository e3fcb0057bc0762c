#pragma once
// Jobs for a cutoff that is the sum of two particles' sizes.

#include "runtime-core/device/list_sources.hpp"

namespace pdsl::runtime {

/// A particle that can be either member has two sizes, and is listed for the greater. That keeps a NaN.
struct NoteSizes {
  abi::ColumnArray one;
  abi::ColumnArray other;
  double* to;
  PDSL_ELEMENT void operator()(std::int64_t at) const {
    const double size = one.data[at & one.slot_mask];
    to[at] = size != size ? size : greater(size, other.data[at & other.slot_mask]);
  }
};

/// Puts minus infinity in the place of each size that is above a bound.
struct KeepSizesUpTo {
  const double* sizes;
  double bound;
  double* to;
  PDSL_ELEMENT void operator()(std::int64_t at) const { to[at] = sizes[at] <= bound ? sizes[at] : -HUGE_VAL; }
};

/// Moves the keys of large particles past those of the interior and of the border.
struct PutLargeLast {
  const double* sizes;
  double bound;
  Index bins;
  Index* keys;
  PDSL_ELEMENT void operator()(std::int64_t at) const {
    if (sizes[at] > bound) keys[at] += keys[at] < bins ? 2 * bins : bins;
  }
};

/// The records of like size, which have a grid of their own.
struct SizeClass {
  double largest;
  Grid grid;
  std::int64_t first_bin;
};

/// The classes, with the largest first.
struct SizeClasses {
  const SizeClass* all;
  int count;
  const double* sizes;  ///< Each record has one.
};

struct BinBySize {
  int dimension;
  SizeClasses classes;
  Points records;
  Index* keys;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    int index = classes.count - 1;
    while (index > 0 && classes.sizes[at] > classes.all[index].largest) --index;
    const SizeClass& own = classes.all[index];
    keys[at] = static_cast<Index>(own.first_bin + own.grid.bin_of(records, at, dimension));
  }
};

/// The records that are within reach of each particle, by the sizes of both.
struct NeighborsBySize {
  static constexpr int entries_in_row = 1;
  Neighbors search;  ///< Its bins are those of all the classes, and its own grid and reach are not used.
  SizeClasses classes;
  const double* own_sizes;
  double margin;  ///< A pair's reach is this much more than its sizes.

  template <class Take>
  PDSL_ELEMENT void visit(std::int64_t slot, Take&& take) const {
    const double own = own_sizes[slot] + margin;
    for (int index = 0; index < classes.count; ++index) {
      const SizeClass& one = classes.all[index];
      if (own + one.largest <= 0) return;
      search.visit_bins(slot, one.grid, one.first_bin, own + one.largest, [&](Index record) {
        if (search.accepts(slot, record, greater(own + classes.sizes[record], 0.0))) take(record * entry_scale);
      });
    }
  }
};

}  // namespace pdsl::runtime
