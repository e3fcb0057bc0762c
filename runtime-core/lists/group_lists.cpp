#include "runtime-core/lists/group_lists.hpp"

#include <fmt/format.h>

namespace pdsl::runtime {

WholeGroupList::WholeGroupList(State& state, const abi::GroupUpdate& update, const abi::ListLayout& layout)
    : state_(&state),
      update_(update),
      members_(state.groups[update.interaction].size()),
      rows_in_slice_(layout.rows_of_whole_groups),
      list_(state.device, layout),
      order_(state.device),
      starts_(state.device),
      contribution_of_(state.device),
      contributions_(state.device) {}

void WholeGroupList::build(const Topology& topology, const Halo& halo, ListScratch& scratch) {
  const std::int64_t count = state_->groups[update_.interaction].count();
  const std::int64_t places_in_slice = std::int64_t{rows_in_slice_} * list_.width();
  const std::int64_t places = (count + places_in_slice - 1) / places_in_slice * places_in_slice;
  if (places * members_ > most_records) {
    throw UserError(fmt::format("the groups of one interaction may have at most {} members in all", most_records));
  }
  places_ = places;
  contributions_.reserve(abi::planes_for(update_.fields) * members_ * places_ * abi::plane_width);
  contribution_of_.reserve(count * members_);
  if (count == 0) return;

  Device& device = state_->device;
  const Index* tags = topology.member_tags(update_.interaction);
  const Index* record_of = topology.record_of(update_.set);
  const std::int64_t bins = halo.real_count();
  Index* keys = scratch.counts.reserve(count);
  device.bin({.find_keys = BinGroups{members_, tags, record_of, keys},
              .keys = keys,
              .count = count,
              .more = {},
              .bins = bins,
              .order = order_.reserve(count),
              .starts = starts_.reserve(bins + 1)});

  // There is room for one slice more, since a kernel looks a slice ahead for what to prefetch.
  const std::int64_t entries = (places_ + places_in_slice) * (1 + members_);
  const FillWholeGroups job{.members = members_,
                            .tags = tags,
                            .record_of = record_of,
                            .order = order_.data(),
                            .list = list_.make_room(count, abi::no_group, entries),
                            .rows = rows_in_slice_,
                            .places = places_,
                            .contribution_of = contribution_of_.data()};
  device.run(job, places_);
}

abi::RecordsToWrite WholeGroupList::to_write() const {
  return {.data = contributions_.data(), .pitch = places_ * abi::plane_width, .own_first = 0};
}

abi::RecordsToRead WholeGroupList::to_read() const {
  return {.data = contributions_.data(), .pitch = members_ * places_ * abi::plane_width, .real_count = 0};
}

GroupLists::GroupLists(State& state, const abi::ListNeeds& needs, const abi::ListLayout& layout, const Halos& halos)
    : state_(state), needs_(needs), halos_(halos) {
  for (const abi::GroupUpdate& update : needs.group_updates) whole_.add({state, update, layout});
  while (own_.size() < needs.memberships.size()) own_.add({state.device, layout});
}

void GroupLists::build(const Topology& topology, ListScratch& scratch) {
  // The lists of whole groups come first, since they say where the contributions are.
  for (const abi::GroupUpdateId id : whole_.ids()) {
    whole_[id].build(topology, halos_[needs_.group_updates[id].set], scratch);
  }
  for (const abi::MembershipId id : own_.ids()) build(id, topology, scratch);
}

void GroupLists::build(abi::MembershipId id, const Topology& topology, ListScratch& scratch) {
  const abi::Membership& membership = needs_.memberships[id];
  const std::int64_t count = state_.particles[membership.type].count();
  TagRows source = topology.groups_of(id);
  if (membership.fetches) source.record_of = whole_[*membership.fetches].contribution_of();

  SlicedList& list = own_[id];
  const std::optional<std::int64_t> rows = topology.padded_rows(id);
  if (!rows) return list.count_and_fill(source, count, abi::no_group, /*bundle=*/1, scratch);
  const std::int64_t lanes = list.slices_for(count) * list.width();
  list.entries_in_row = source.entries_in_row;
  list.filled = lanes * *rows * source.entries_in_row;
  const ListRoom room = list.make_room(count, abi::no_group, list.filled);
  state_.device.run(FillPadded{source.entries_in_row, source, room, *rows}, lanes);
}

abi::GroupList GroupLists::argument(abi::MembershipId membership) const {
  const abi::Membership& need = needs_.memberships[membership];
  const SlicedList& list = own_[membership];
  return {.entries = list.entries(), .slices = list.slices(), .own_first = halos_[need.set].first_record(need.type)};
}

}  // namespace pdsl::runtime
