#pragma once

#include <optional>

#include "runtime-cpu/loops/loops.hpp"
#include "runtime-cpu/threads.hpp"

namespace pdsl::runtime {

/// Fills a neighbour list by testing vectors of candidates in `float`, and can audit it. Where floats are too coarse
/// for the box, it falls back on the plain way.
class FloatSearch final : public NeighborSearch {
 public:
  FloatSearch(Device& device, const abi::ListLayout& layout, const VectorLoops& loops, Threads threads)
      : NeighborSearch(layout), loops_(loops), threads_(threads), memory_(device) {}

  void fill(SlicedList& list, const Neighbors& search, std::int64_t count, ListScratch& scratch) override;
  bool misses_no_pair(const Audit& audit) override;

 private:
  bool try_to_fill(SlicedList& list, const Neighbors& search, std::int64_t count);
  BinnedPositions make_room(const Neighbors& search);

  VectorLoops loops_;
  Threads threads_;
  Buffer<float> memory_;
  std::optional<BinnedPositions> binned_;  ///< The last fill left these, unless it went the plain way.
};

}  // namespace pdsl::runtime
