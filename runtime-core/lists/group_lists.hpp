#pragma once

#include "runtime-core/device/sliced_list.hpp"
#include "runtime-core/lists/topology.hpp"

namespace pdsl::runtime {

/// What an abi::GroupUpdate needs: a list in which a lane has whole groups, and a record of contributions for each
/// member. The groups follow the particles' order, so that both sides read nearby memory. That changes no result.
class WholeGroupList {
 public:
  WholeGroupList(State& state, const abi::GroupUpdate& update, const abi::ListLayout& layout);

  void build(const Topology& topology, const Halo& halo, ListScratch& scratch);

  /// The kernel over the groups is launched with this many lanes.
  std::int64_t lanes() const { return places_ / rows_in_slice_; }
  /// This counts the rows of all slices.
  std::int64_t rows() const { return places_ / list_.width(); }
  /// The contributions to member m of group g are in the record that element `g * members + m` of this names.
  const Index* contribution_of() const { return contribution_of_.data(); }

  abi::GroupList argument() const { return {.entries = list_.entries(), .slices = list_.slices(), .own_first = 0}; }
  abi::RecordsToWrite to_write() const;
  abi::RecordsToRead to_read() const;

 private:
  State* state_;
  abi::GroupUpdate update_;
  int members_;
  int rows_in_slice_;
  std::int64_t places_ = 0;  ///< This is the count of groups, rounded up to whole slices.
  SlicedList list_;
  Buffer<Index> order_;
  Buffer<Index> starts_;
  Buffer<Index> contribution_of_;
  Buffer<double> contributions_;
};

/// The lists of groups that a module's kernels go through.
class GroupLists {
 public:
  GroupLists(State& state, const abi::ListNeeds& needs, const abi::ListLayout& layout, const Halos& halos);

  void build(const Topology& topology, ListScratch& scratch);

  const WholeGroupList& whole(abi::GroupUpdateId update) const { return whole_[update]; }
  abi::GroupList argument(abi::MembershipId membership) const;
  /// This counts the rows of all slices.
  std::int64_t rows(abi::MembershipId membership) const { return own_[membership].rows(); }

 private:
  void build(abi::MembershipId id, const Topology& topology, ListScratch& scratch);

  State& state_;
  const abi::ListNeeds& needs_;
  const Halos& halos_;
  IdVector<abi::GroupUpdateId, WholeGroupList> whole_;
  IdVector<abi::MembershipId, SlicedList> own_;
};

}  // namespace pdsl::runtime
