#pragma once
// A sliced ELL list has a lane for each particle, and in row k each lane's kth neighbour or group.

#include "runtime-core/device/sizes.hpp"

namespace pdsl::runtime {

/// What the builds of a simulation's lists use one after another.
struct ListScratch {
  explicit ListScratch(Device& device) : counts(device), sizes(device) {}
  Buffer<Index> counts;
  Sizes sizes;
};

class SlicedList {
 public:
  SlicedList(Device& device, const abi::ListLayout& layout)
      : device_(&device), width_(layout.slice_width), entries_(device), slices_(device), offsets_(device) {}

  const Index* entries() const { return entries_.data(); }
  const abi::Slice* slices() const { return slices_.data(); }
  int width() const { return width_; }
  std::int64_t slices_for(std::int64_t lanes) const { return (lanes + width_ - 1) / width_; }
  /// Gives how many entries there is room for.
  std::int64_t room() const { return entries_.room(); }

  /// Makes room for a list of `count` particles. What the list held may be lost.
  ListRoom make_room(std::int64_t count, Index padding, std::int64_t entries) {
    return {count, __builtin_ctz(width_), padding, entries_.reserve(entries), slices_.reserve(slices_for(count))};
  }

  /// Goes through a source twice: first to size the slices, and then to fill them. A slice has whole bundles of rows.
  template <class Source>
  void count_and_fill(const Source& source, std::int64_t count, Index padding, Index bundle, ListScratch& scratch) {
    const std::int64_t slices = slices_for(count);
    Index* counts = scratch.counts.reserve(count);
    std::int64_t* offsets = offsets_.reserve(slices + 1);
    device_->run(CountEntries<Source>{source, counts}, count);
    device_->run(SizeSlices{counts, count, width_, bundle, offsets}, slices);
    device_->scan(offsets, slices);
    const Size entries = scratch.sizes.make_room(filled, offsets + slices);
    device_->run(FillEntries<Source>{source, make_room(count, padding, entries.room), offsets, entries},
                 slices * width_);
    entries_in_row = source.entries_in_row;
  }

  /// This counts the rows of all slices.
  std::int64_t rows() const { return filled / width_ / entries_in_row; }

  // Whoever fills the list sets these.
  std::int64_t filled = 0;  ///< This counts the entries, padding included. After a guess it lags until the next wait.
  int entries_in_row = 1;

 private:
  Device* device_;
  int width_;
  Buffer<Index> entries_;
  Buffer<abi::Slice> slices_;
  Buffer<std::int64_t> offsets_;
};

}  // namespace pdsl::runtime
