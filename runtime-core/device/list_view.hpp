#pragma once

#include "runtime-core/device/space.hpp"

namespace pdsl::runtime {

/// A finished list of neighbours, as jobs read it.
struct ListView {
  const Index* entries;
  const abi::Slice* slices;
  int width_bits;  ///< A slice has 2 to the power of this many lanes.
  Index padding;

  /// Gives `take` the place in the list and the record of each of a particle's neighbours.
  template <class Take>
  PDSL_ELEMENT void visit(std::int64_t slot, Take&& take) const {
    const abi::Slice slice = slices[slot >> width_bits];
    const std::int64_t lane = slot & ((1 << width_bits) - 1);
    for (std::int64_t row = 0; row < slice.rows; ++row) {
      const std::int64_t place = slice.offset + (row << width_bits) + lane;
      if (entries[place] != padding) take(place, entries[place] / entry_scale);
    }
  }
};

}  // namespace pdsl::runtime
