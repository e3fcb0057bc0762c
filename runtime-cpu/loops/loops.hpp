#pragma once
// The runtime is built once and runs on any processor, so the files of this folder are compiled once for each set of
// instructions, into the namespace PDSL_INSTRUCTIONS. They must use no inline function that could be shared with
// another file, since the linker might keep the copy with the widest instructions.

#include "runtime-core/device/device.hpp"

namespace pdsl::runtime {

/// Records in the order of their bins. Lengths are in units of the reach, from the grid's low corner.
struct Sketch {
  float* coordinates[Grid::axes];
  std::int32_t* entries;
};

namespace portable {
void run_job(const Job& job, std::int64_t count, int team);
}

namespace avx2 {
void run_job(const Job& job, std::int64_t count, int team);
Device::ListSize list_neighbors(const Neighbors& search, const Ell& list, std::int64_t room, const Sketch& sketch,
                                int team);
bool misses_no_pair(const Audit& audit, const Sketch& sketch, int team);
}  // namespace avx2

namespace avx512 {
void run_job(const Job& job, std::int64_t count, int team);
Device::ListSize list_neighbors(const Neighbors& search, const Ell& list, std::int64_t room, const Sketch& sketch,
                                int team);
bool misses_no_pair(const Audit& audit, const Sketch& sketch, int team);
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

struct BinRange {
  std::int64_t first;
  std::int64_t last;
};

/// The bins along an axis that are within `radius` of a coordinate of a Sketch.
PDSL_ELEMENT BinRange bins_near(const Neighbors& search, int axis, float centre, float radius) {
  const auto scale = static_cast<float>(search.grid.scale[axis] * search.reach);
  const std::int64_t last = search.grid.size[axis] - 1;
  return {lesser(greater<std::int64_t>(static_cast<std::int64_t>((centre - radius) * scale), 0), last),
          lesser(greater<std::int64_t>(static_cast<std::int64_t>((centre + radius) * scale), 0), last)};
}

}  // namespace pdsl::runtime
