#pragma once

#include "runtime-core/lists/topology.hpp"

namespace pdsl::runtime {

/// A sliced ELL list: a lane for each particle, and in row k each lane's kth neighbour or group.
class SlicedList {
 public:
  /// Memory that the lists of a simulation take turns with.
  struct Scratch {
    Buffer<Index> counts;
    Buffer<std::int64_t> sums;
  };

  SlicedList(Device& device, int width)
      : device_(&device), width_(width), entries_(device), slices_(device), sketch_(device) {}

  void build(const Neighbors& search, std::int64_t count, Scratch& scratch);
  void build(const Table& table, const Topology::Rows& rows, std::int64_t count, Scratch& scratch);
  /// See Device::misses_no_pair.
  bool misses_no_pair(const Audit& audit);

  abi::View entries(bool sifts = false) const { return {entries_.data(), sifts ? 1 : 0, own_first_ + lead_}; }
  abi::View slices() const { return {slices_.data(), 0, lead_}; }
  /// Over all slices.
  std::int64_t rows() const { return rows_; }
  std::int64_t lane_rows() const { return rows_ * width_; }

 private:
  std::int64_t slice_count(std::int64_t count) const { return (count + width_ - 1) / width_; }
  Ell layout(std::int64_t count, Index padding, std::int64_t entries);
  template <class Source>
  void count_and_fill(const Source& source, std::int64_t count, Index padding, Scratch& scratch);

  Device* device_;
  int width_;
  Buffer<Index> entries_;
  Buffer<abi::Slice> slices_;
  Buffer<float> sketch_;
  bool has_sketch_ = false;
  std::int64_t rows_ = 0;
  std::int64_t own_first_ = 0;
  std::int64_t lead_ = 0;
};

}  // namespace pdsl::runtime
