#pragma once
// The runtime is built once and runs on any processor, so the files of this folder are compiled once for each set of
// instructions, into the namespace PDSL_INSTRUCTIONS. They must use no inline function that could be shared with
// another file, since the linker might keep the copy with the widest instructions.

#include "runtime-core/device/device.hpp"

namespace pdsl::runtime {

namespace portable {
void run_job(const Job& job, std::int64_t count, int team);
}

namespace avx2 {
void run_job(const Job& job, std::int64_t count, int team);
Device::ListSize list_neighbors(const Neighbors& search, const Ell& list, std::int64_t room, float* floats, int team);
}  // namespace avx2

namespace avx512 {
void run_job(const Job& job, std::int64_t count, int team);
Device::ListSize list_neighbors(const Neighbors& search, const Ell& list, std::int64_t room, float* floats, int team);
}  // namespace avx512

/// A bound on what rounding to float does to a distance on this grid.
PDSL_ELEMENT double float_error(const Neighbors& search) {
  double longest = 0;
  for (int axis = 0; axis < Grid::axes; ++axis) {
    longest = greater(longest, static_cast<double>(search.grid.size[axis]) / search.grid.scale[axis]);
  }
  return 0x1p-21 * longest + 1e-4 * search.reach;
}

/// Whether `list_neighbors` can do this search.
PDSL_ELEMENT bool suits_floats(const Neighbors& search) {
  return !search.grid.is_folded() && float_error(search) < 0.01 * search.reach;
}

/// The floats that it needs: three coordinates and an entry for each record, and room to read past the last.
PDSL_ELEMENT std::int64_t float_room(const Neighbors& search) { return 4 * (std::int64_t{search.record_count} + 16); }

}  // namespace pdsl::runtime
