#pragma once
// How a neighbour list is filled. The plain way here serves every device, and a device may derive a faster one.

#include "runtime-core/device/sliced_list.hpp"

namespace pdsl::runtime {

/// A question about a list whose particles have moved so far that it may lack a pair.
struct Audit {
  Neighbors search;  ///< This made the list. Its points and its order are gone by now.
  double cutoff;
  Lattice lattice;
  Motion own;
  const std::uint8_t* past_half_skin;  ///< This is as in abi::Launch.
  const Motion* others;                ///< Each type of the neighbour set has one. The array is on the host.
};

class NeighborSearch {
 public:
  explicit NeighborSearch(const abi::ListLayout& layout) : layout_(layout) {}
  virtual ~NeighborSearch() = default;

  /// Lists the neighbours of `count` particles. A faster way may add records that are just out of reach.
  virtual void fill(SlicedList& list, const Neighbors& search, std::int64_t count, ListScratch& scratch) {
    list.count_and_fill(search, count, padding_entry(search), layout_.rows_in_bundle, scratch);
  }

  /// Says whether the list that was last filled is sure to have each pair whose own particle has moved the farther.
  virtual bool misses_no_pair(const Audit& /*audit*/) { return false; }

 protected:
  /// Padding points at the record after the last ghost, which is too far away for any cutoff.
  static Index padding_entry(const Neighbors& search) { return search.record_count * entry_scale; }

  abi::ListLayout layout_;
};

}  // namespace pdsl::runtime
