#pragma once
// Fills a neighbour list with one search.
//
// A thread first keeps what it finds as masks of bits, which are small. The 32 threads of a slice then know how many
// rows it needs, and claim that much of the list. Last they write it row by row, each row as one whole line. Where a
// slice lies depends on the order of the claims, and changes no result.

#include "runtime-gpu/candidates.hpp"

namespace pdsl::gpu {

/// Fills in the scene's points, and sets the list's count of entries to zero.
struct MakeFloatPoints {
  FloatScene scene;
  std::int64_t* claimed;

  PDSL_INLINE void operator()(std::int64_t at) const {
    const runtime::Neighbors& search = scene.search;
    if (at == 0) *claimed = 0;
    if (at >= search.starts[search.grid.bins()]) return;
    const Index record = search.order[at];
    scene.points[at] = scene.point_of(search.records, record);
    if (record < search.real_count) scene.place_of[record] = static_cast<Index>(at);
  }
};

constexpr int slice_width = abi::gpu_lists.slice_width;

template <class Value>
PDSL_INLINE Value greatest_in_slice(Value value) {
  for (int flip = 1; flip < slice_width; flip *= 2) value = runtime::greater(value, exchange_lanes(value, flip));
  return value;
}

struct ListToFill {
  runtime::ListRoom list;
  Index rows_in_bundle;
  std::int64_t room;
  std::int64_t* claimed;  ///< This counts on when the room is used up, and so tells how much is needed.

  /// Claims rows for the slice of a slot. All its threads must come.
  PDSL_INLINE abi::Slice claim(std::int64_t slot, Index own_rows) const {
    const std::int64_t rows = (greatest_in_slice(own_rows) + rows_in_bundle - 1) / rows_in_bundle * rows_in_bundle;
    const bool leads = slot % slice_width == 0 && slot < list.count;
    auto* counter = reinterpret_cast<unsigned long long*>(claimed);
    const std::int64_t entries = rows * slice_width;
    const auto offset = static_cast<std::int64_t>(
        greatest_in_slice(leads ? atomicAdd(counter, static_cast<unsigned long long>(entries)) : 0));
    const abi::Slice slice = {offset, offset + entries <= room ? rows : 0};
    if (leads) list.slices[slot / slice_width] = slice;
    return slice;
  }
};

template <bool looks_again>
__global__ void PDSL_LAUNCH_BOUNDS(1) list_neighbors(const FloatScene scene, const ListToFill to_fill) {
  // So many masks hold about 500 neighbours. They lie in local memory, where only those in use cost anything.
  constexpr int most_kept = 64;
  Hits kept[most_kept];
  int masks = 0;
  Index found = 0;
  const std::int64_t slot = thread_index();
  const bool exists = slot < to_fill.list.count;
  const Candidates<looks_again> candidates(scene, exists ? slot : 0);
  if (exists) {
    candidates.visit([&](Hits hits) {
      if (masks < most_kept) kept[masks] = hits;
      ++masks;
      found += __popc(hits.mask);
    });
  }

  const abi::Slice slice = to_fill.claim(slot, found);
  Index* entry = to_fill.list.entries + slice.offset + slot % slice_width;
  const Index* end = entry + slice.rows * slice_width;
  if (masks > most_kept && slice.rows > 0) {
    // A particle with still more neighbours searches again, and writes them as it goes.
    candidates.visit([&](Hits hits) {
      for (; hits.mask != 0; entry += slice_width) *entry = scene.entry_at(hits.take());
    });
    masks = 0;
  }

  Hits hits = {0, 0};
  for (int next = 0; entry < end; entry += slice_width) {
    if (hits.mask == 0 && next < masks) hits = kept[next++];
    *entry = hits.mask != 0 ? scene.entry_at(hits.take()) : to_fill.list.padding;
  }
}

/// Where floats are too coarse for the box, this falls back on the plain way.
class FloatSearch final : public runtime::NeighborSearch {
 public:
  FloatSearch(runtime::Device& device, Queue& queue, const abi::ListLayout& layout)
      : NeighborSearch(layout), queue_(queue), points_(device), place_of_(device), claimed_(device) {}

  void fill(runtime::SlicedList& list, const runtime::Neighbors& search, std::int64_t count,
            runtime::ListScratch& scratch) override {
    if (search.grid.is_folded() || !suits_floats(search) || layout_.slice_width != slice_width) {
      return NeighborSearch::fill(list, search, count, scratch);
    }
    const FloatScene scene = scene_of(search);
    const bool looks_again = search.dimension > runtime::Grid::axes || search.excluded.starts != nullptr;
    std::int64_t* claimed = claimed_.reserve(1);
    do {
      const runtime::ListRoom room = list.make_room(count, search.padding(), scratch.sizes.guess(list.filled));
      queue_.run(MakeFloatPoints{scene, claimed}, search.record_count + 1);
      const ListToFill to_fill{room, static_cast<Index>(layout_.rows_in_bundle), list.room(), claimed};
      queue_.start(looks_again ? list_neighbors<true> : list_neighbors<false>, blocks_for(count), scene, to_fill);
    } while (!scratch.sizes.accept(list.filled, {claimed, list.room()}));
  }

 private:
  FloatScene scene_of(const runtime::Neighbors& search) {
    FloatScene scene{};
    scene.search = search;
    scene.inverse_reach = 1 / search.reach;
    scene.radius = static_cast<float>(1 + float_error(search) / search.reach);
    for (int axis = 0; axis < runtime::Grid::axes; ++axis) {
      const double bins_per_reach = search.grid.scale[axis] * search.reach;
      scene.bins_per_reach[axis] = static_cast<float>(bins_per_reach);
      scene.bin_widths[axis] = static_cast<float>(1 / bins_per_reach);
      scene.last_bins[axis] = static_cast<int>(search.grid.size[axis] - 1);
    }
    scene.points = points_.reserve(search.record_count);
    scene.place_of = place_of_.reserve(search.real_count);
    return scene;
  }

  Queue& queue_;
  Buffer<FloatPoint> points_;
  Buffer<Index> place_of_;
  Buffer<std::int64_t> claimed_;
};

}  // namespace pdsl::gpu
