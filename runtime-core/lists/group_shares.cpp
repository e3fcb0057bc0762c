#include "runtime-core/lists/group_shares.hpp"

#include <fmt/core.h>

#include <bit>

namespace pdsl::runtime {

GroupShares::GroupShares(Device& device, int width, int members, int fields)
    : device_(&device),
      width_(width),
      rows_(abi::whole_group_rows(width)),
      members_(members),
      planes_(abi::planes_for(fields)),
      order_(device),
      starts_(device),
      entries_(device),
      slices_(device),
      record_of_(device),
      records_(device) {}

void GroupShares::build(const Index* tags, std::int64_t count, const Cloud& cloud, SlicedList::Scratch& scratch) {
  const std::int64_t slice_size = std::int64_t{rows_} * width_;
  const std::int64_t slices = (count + slice_size - 1) / slice_size;
  if (slices * slice_size * members_ > most_records) {
    throw UserError(fmt::format("the groups of one interaction may have at most {} members in all", most_records));
  }
  places_ = slices * slice_size;
  records_.reserve(planes_ * members_ * places_ * abi::plane_width);
  record_of_.reserve(count * members_);
  if (count == 0) return;

  const std::int64_t bins = cloud.real_count();
  device_->run(BinGroups{members_, tags, cloud.record_of(), scratch.counts.reserve(count)}, count);
  device_->sort(scratch.counts.data(), count, bins, order_.reserve(count), starts_.reserve(bins + 1));
  // A kernel looks a slice ahead for what to prefetch.
  const Ell list{count, std::countr_zero(static_cast<unsigned>(width_)), abi::no_group,
                 entries_.reserve((places_ + slice_size) * (members_ + 1)), slices_.reserve(slices)};
  device_->run(
      FillWholeGroups{members_, tags, cloud.record_of(), order_.data(), list, rows_, places_, record_of_.data()},
      places_);
}

}  // namespace pdsl::runtime
