#pragma once

#include "runtime-core/lists/cloud.hpp"
#include "runtime-core/lists/sliced_list.hpp"

namespace pdsl::runtime {

/// What an abi::Sharing needs: a list in which a lane has whole groups, and room for a record for each member. The
/// groups follow the particles' order, so that both sides read nearby memory. That order cannot change a result.
class GroupShares {
 public:
  GroupShares(Device& device, int width, int members, int fields);

  /// `tags` has each group's members in turn.
  void build(const Index* tags, std::int64_t count, const Cloud& cloud, SlicedList::Scratch& scratch);

  /// What the kernel over the groups is launched on.
  std::int64_t lanes() const { return places_ / rows_; }
  /// Over all slices.
  std::int64_t rows() const { return places_ / width_; }
  /// The record of member m of group g is at `g * members + m`.
  const Index* record_of() const { return record_of_.data(); }

  abi::View entries() const { return {entries_.data(), 0, 0}; }
  abi::View slices() const { return {slices_.data(), 0, 0}; }
  abi::View to_write() const { return {records_.data(), places_ * abi::plane_width, 0}; }
  abi::View to_read() const { return {records_.data(), members_ * places_ * abi::plane_width, 0}; }

 private:
  Device* device_;
  int width_;
  int rows_;  ///< In a slice.
  int members_;
  int planes_;
  std::int64_t places_ = 0;  ///< For groups, in whole slices.
  Buffer<Index> order_;
  Buffer<Index> starts_;
  Buffer<Index> entries_;
  Buffer<abi::Slice> slices_;
  Buffer<Index> record_of_;
  Buffer<double> records_;
};

}  // namespace pdsl::runtime
