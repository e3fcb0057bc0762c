#pragma once
// The runtime is built once and runs on any processor, so the files of this folder are compiled once for each set of
// instructions, into the namespace PDSL_INSTRUCTIONS. They must use no inline function that could be shared with
// another file, since the linker might keep the copy with the widest instructions.

#include "runtime-core/device/neighbor_search.hpp"

namespace pdsl::runtime {

/// The records in the order of their bins. Lengths are in units of the reach, from the grid's low corner.
struct BinnedPositions {
  float* coordinates[Grid::axes];
  std::int32_t* entries;
};

struct ListRequest {
  Neighbors search;
  ListRoom list;
  std::int64_t room;  ///< The list has room for this many entries.
  int rows_in_bundle;
  BinnedPositions binned;  ///< The search fills these first.
};

struct ListSize {
  std::int64_t entries_needed;  ///< If there was room for fewer, nothing of the list is usable.
  std::int64_t rows;
  bool out_of_memory;
};

/// The search and the audit for one width of vector. `team` is a number of threads.
struct VectorLoops {
  ListSize (*list_neighbors)(const ListRequest& request, int team);
  bool (*misses_no_pair)(const Audit& audit, const BinnedPositions& binned, int team);
};

#define PDSL_DECLARE_LOOPS(instructions)                                            \
  namespace instructions {                                                          \
  void run_job(const Job& job, std::int64_t count, int team);                       \
  ListSize list_neighbors(const ListRequest& request, int team);                    \
  bool misses_no_pair(const Audit& audit, const BinnedPositions& binned, int team); \
  }
PDSL_DECLARE_LOOPS(portable)
PDSL_DECLARE_LOOPS(simd128)
PDSL_DECLARE_LOOPS(avx2)
PDSL_DECLARE_LOOPS(avx512)

struct BinRange {
  std::int64_t first;
  std::int64_t last;
};

/// Gives the bins along an axis that are within `radius` of a coordinate of the BinnedPositions.
PDSL_ELEMENT BinRange bins_near(const Neighbors& search, int axis, float centre, float radius) {
  const auto scale = static_cast<float>(search.grid.scale[axis] * search.reach);
  const std::int64_t last = search.grid.size[axis] - 1;
  return {lesser(greater<std::int64_t>(static_cast<std::int64_t>((centre - radius) * scale), 0), last),
          lesser(greater<std::int64_t>(static_cast<std::int64_t>((centre + radius) * scale), 0), last)};
}

}  // namespace pdsl::runtime
