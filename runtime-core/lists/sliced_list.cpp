#include "runtime-core/lists/sliced_list.hpp"

#include <bit>
#include <type_traits>

namespace pdsl::runtime {

Ell SlicedList::layout(std::int64_t count, Index padding, std::int64_t entries) {
  return {count, std::countr_zero(static_cast<unsigned>(width_)), padding, entries_.reserve(entries),
          slices_.reserve(slice_count(count))};
}

template <class Source>
void SlicedList::count_and_fill(const Source& source, std::int64_t count, Index padding, Scratch& scratch) {
  const std::int64_t slices = slice_count(count);
  const Index bundle = std::is_same_v<Source, Neighbors> ? abi::bundle(width_) : 1;
  device_->run(CountEntries<Source>{source, scratch.counts.reserve(count)}, count);
  device_->run(SizeSlices{scratch.counts.data(), count, width_, bundle, scratch.sums.reserve(slices + 1)}, slices);
  device_->scan(scratch.sums.data(), slices);
  const std::int64_t entries = scratch.sums.read(slices, 1)[0];
  device_->run(FillEntries<Source>{source, layout(count, padding, entries), scratch.sums.data()}, slices * width_);
  rows_ = entries / width_ / source.entries;
}

void SlicedList::build(const Neighbors& search, std::int64_t count, Scratch& scratch) {
  const Index padding = search.record_count * abi::plane_width;
  // Particles are sorted layer by layer, so the farthest neighbours are a layer and a column or two ahead.
  const auto layers = greater<std::int64_t>(search.grid.size[2] - 2, 1);
  const std::int64_t columns = layers * greater<std::int64_t>(search.grid.size[1] - 2, 1);
  own_first_ = greater<std::int64_t>(search.own_first, 0);
  lead_ = (layers > 1 ? count / layers : 0) + 2 * count / columns + 128;
  for (std::int64_t needed = 0;;) {
    const Ell list = layout(count, padding, needed);
    const std::optional<Device::ListSize> size = device_->list_neighbors(search, list, entries_.room(), sketch_);
    has_sketch_ = size && !size->out_of_memory;
    if (!has_sketch_) return count_and_fill(search, count, padding, scratch);
    rows_ = size->rows;
    needed = size->needed;
    if (needed <= entries_.room()) return;
  }
}

bool SlicedList::misses_no_pair(const Audit& audit) {
  return audit.own.count == 0 ||
         (has_sketch_ && device_->misses_no_pair(audit, layout(audit.own.count, 0, 0), sketch_));
}

void SlicedList::build(const Table& table, const Topology::Rows& rows, std::int64_t count, Scratch& scratch) {
  if (!rows.is_padded) return count_and_fill(table, count, abi::no_group, scratch);
  rows_ = slice_count(count) * rows.most;
  device_->run(
      FillPadded{table.entries, table, layout(count, abi::no_group, rows_ * width_ * table.entries), rows.most},
      slice_count(count) * width_);
}

}  // namespace pdsl::runtime
