#pragma once
// How a neighbour list is filled. The plain way here serves every device, and a device may derive a faster one.

#include "runtime-core/device/sliced_list.hpp"

namespace pdsl::runtime {

/// Bounds what rounding to float does to a distance on this grid. The first term is eight roundings of the largest
/// coordinate, and the second covers the arithmetic of the tests, whose numbers are a few times the reach.
PDSL_ELEMENT double float_error(const Neighbors& search) {
  double longest = 0;
  for (int axis = 0; axis < Grid::axes; ++axis) {
    longest = greater(longest, static_cast<double>(search.grid.size[axis]) / search.grid.scale[axis]);
  }
  return 0x1p-21 * longest + 1e-4 * search.reach;
}

/// Says whether a search can be done in float. A margin of 1 % lists 3 % more than it need.
PDSL_ELEMENT bool suits_floats(const Neighbors& search) { return float_error(search) < 0.01 * search.reach; }

/// A question about a list whose particles have moved so far that it may lack a pair.
struct Audit {
  Neighbors search;  ///< This made the list. Its points and its order are gone by now.
  double cutoff;
  Lattice lattice;  ///< This is that of the anchors.
  Motion own;
  const std::uint8_t* past_half_skin;  ///< This is as in abi::Launch.
  const Motion* others;                ///< These follow the order of the records. The array is on the host.
  const abi::Geometry* box = nullptr;  ///< This is on the device. It is null if the box is sure to have no strain.
  /// This has a bit for each edge along which the domain ends at another rank's. A particle that has left the domain
  /// there is looked at where it is, among records that reach a skin farther.
  unsigned cut_edges = 0;
};

class NeighborSearch {
 public:
  explicit NeighborSearch(const abi::ListLayout& layout) : layout_(layout) {}
  virtual ~NeighborSearch() = default;

  /// Lists the neighbours of `count` particles. A faster way may add records that are just out of reach.
  virtual void fill(SlicedList& list, const Neighbors& search, std::int64_t count, ListScratch& scratch) {
    list.count_and_fill(search, count, search.padding(), layout_.rows_in_bundle, scratch);
  }

  /// Says whether the list that was last filled is sure to have each pair whose own particle has moved the farther.
  virtual bool misses_no_pair(const Audit& /*audit*/) { return false; }

 protected:
  abi::ListLayout layout_;
};

}  // namespace pdsl::runtime
