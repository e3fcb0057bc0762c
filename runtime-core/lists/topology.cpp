#include "runtime-core/lists/topology.hpp"

#include <fmt/format.h>

namespace pdsl::runtime {

/// Memory that is needed only while the tables are built.
struct Topology::Scratch {
  explicit Scratch(Device& device)
      : keys(device), seconds(device), spare(device), order(device), starts(device), counts(device) {}
  Buffer<Index> keys;
  Buffer<Index> seconds;
  Buffer<Index> spare;
  Buffer<Index> order;
  Buffer<Index> starts;
  Buffer<std::int64_t> counts;
};

Topology::Topology(State& state, const abi::ListNeeds& needs, const Halos& halos)
    : state_(state), needs_(needs), halos_(halos), tags_(state) {
  while (memberships_.size() < needs.memberships.size()) memberships_.add(Table(state.device));
  while (exclusions_.size() < needs.searches.size()) exclusions_.add(Table(state.device));
  while (constants_.size() < state.groups.size()) constants_.emplace_back(state.device);
  while (record_of_.size() < needs.sets.size()) record_of_.add(Buffer<Index>(state.device));
  while (visitor_tags_.size() < state.particles.size()) visitor_tags_.emplace_back(state.device);
}

Topology::~Topology() = default;

bool Topology::is_needed() const {
  const auto has_exclusions = [](const abi::Search& search) { return !search.exclusions.empty(); };
  return !needs_.memberships.empty() || std::ranges::any_of(needs_.searches, has_exclusions);
}

/// On several ranks, every build has brought other particles.
void Topology::update_tables() {
  if (!is_needed() || (built_for_ == state_.versions.topology && !state_.ranks.are_several())) return;
  build_tables();
  built_for_ = state_.versions.topology;
}

abi::Words Topology::far_partners(int type, const Audience& audience) {
  return is_needed() ? tags_.far_partners(type, audience) : abi::Words();
}

void Topology::find_records(std::vector<Visitors>& visitors) {
  if (!is_needed()) return;
  for (std::size_t type = 0; type < visitors.size() && state_.ranks.are_several(); ++type) {
    Visitors& of_type = visitors[type];
    of_type.fetch_ids();
    tags_.tag_visitors(of_type.ids(), of_type.count(), visitor_tags_[type].reserve(of_type.count()));
  }
  for (const abi::NeighborSetId set : needs_.sets.ids()) find_records(set, visitors);
}

void Topology::build_tables() {
  tags_.assign();
  if (!scratch_) scratch_ = std::make_unique<Scratch>(state_.device);
  Scratch& scratch = *scratch_;
  for (const abi::MembershipId id : memberships_.ids()) {
    const abi::Membership& need = needs_.memberships[id];
    if (need.exclusions.empty()) {
      build_membership(need, memberships_[id], scratch);
    } else {
      memberships_[id].entries_in_row = 2;
      build_exclusions({need.type, need.set, need.interaction, need.exclusions}, memberships_[id], scratch);
    }
  }
  for (const abi::SearchId id : exclusions_.ids()) {
    if (!needs_.searches[id].exclusions.empty()) build_exclusions(needs_.searches[id], exclusions_[id], scratch);
  }
  for (std::size_t interaction = 0; interaction < constants_.size(); ++interaction) {
    const Groups& groups = state_.groups[interaction];
    Word* constants = constants_[interaction].reserve(groups.count() * groups.constant_words());
    state_.device.run(SpreadConstants{groups.table(), groups.constant_words(), groups.count(), constants},
                      groups.count());
  }
  // One rank seldom needs that memory again.
  if (!state_.ranks.are_several()) scratch_.reset();
}

/// The sort is stable, so a particle has its groups in the order in which they were made. That fixes the order of sums.
void Topology::build_membership(const abi::Membership& membership, Table& table, Scratch& scratch) {
  Device& device = state_.device;
  const MemberTags groups = tags_.members(membership.interaction);
  const std::int64_t group_count = state_.groups[membership.interaction].count();
  const std::int64_t member_count = group_count * groups.members;
  const std::int64_t tag_count = groups.tag_count;

  std::uint64_t wanted_members = 0;
  for (const int member : membership.members) wanted_members |= std::uint64_t{1} << member;
  device.run(KeyMemberships{groups, membership.type, wanted_members, scratch.keys.reserve(member_count)}, group_count);
  device.sort(scratch.keys.data(), member_count, tag_count + 1, scratch.order.reserve(member_count),
              scratch.starts.reserve(tag_count + 2));

  auto* counts = scratch.counts.reserve(tag_count + 1);
  device.run(CountRows{scratch.starts.data(), counts}, tag_count);
  state_.reductions.reduce(reinterpret_cast<Word*>(counts), tag_count, abi::Reducer::max, abi::MachineType::i64,
                           reinterpret_cast<Word*>(counts + tag_count));
  const std::int64_t most_rows = scratch.counts.read(tag_count);
  const std::int64_t total_rows = scratch.starts.read(tag_count);

  // Padding saves a pass and a wait at each list build. That is worth it while at most half of the rows are padding.
  const bool is_padded = most_rows <= 1 || most_rows * state_.particles[membership.type].count() <= 2 * total_rows;
  table.padded_rows = is_padded ? std::optional(most_rows) : std::nullopt;

  using Listed = FillMemberships::Listed;
  Listed listed = membership.lists_own ? Listed::all_members : Listed::other_members;
  int listed_count = membership.lists_own ? groups.members : groups.members - 1;
  if (membership.fetches) {
    listed = Listed::contribution;
    listed_count = 1;
  }
  table.entries_in_row = 1 + listed_count;

  const std::int64_t rows = is_padded ? tag_count * most_rows : total_rows;
  const FillMemberships job{.groups = groups,
                            .listed = listed,
                            .entries_in_row = table.entries_in_row,
                            .order = scratch.order.data(),
                            .order_starts = scratch.starts.data(),
                            .padded_rows = table.padded_rows.value_or(0),
                            .starts = table.starts.reserve(tag_count + 1),
                            .items = table.items.reserve(rows * table.entries_in_row)};
  device.run(job, tag_count + 1);
}

/// Leaves the pairs in `scratch.keys` and `scratch.seconds`, and gives their count. A pair may be there several times.
std::int64_t Topology::list_excluded_pairs(const abi::Search& search, Scratch& scratch) {
  const auto pairs_of = [&](int interaction) {
    const Groups& groups = state_.groups[interaction];
    return groups.count() * groups.size() * (groups.size() - 1);
  };
  std::int64_t count = 0;
  for (const int interaction : search.exclusions) count += pairs_of(interaction);
  if (count > most_records) {
    throw UserError(fmt::format("the groups that `{}` leaves out hold {} pairs, and the limit is {}",
                                state_.layout.interactions[search.interaction].name, count / 2, most_records / 2));
  }

  std::vector<std::uint8_t> flags(state_.particles.size());
  for (const int type : needs_.sets[search.set].types) flags[type] = 1;
  Buffer<std::uint8_t> is_in_set(state_.device);
  is_in_set.assign(flags);

  Index* firsts = scratch.keys.reserve(count);
  Index* seconds = scratch.seconds.reserve(count);
  for (const int interaction : search.exclusions) {
    state_.device.run(ListExcludedPairs{tags_.members(interaction), search.type, is_in_set.data(), firsts, seconds},
                      pairs_of(interaction));
    firsts += pairs_of(interaction);
    seconds += pairs_of(interaction);
  }
  return count;
}

/// Two stable sorts, first by the second tag and then by the first, bring equal pairs together.
void Topology::build_exclusions(const abi::Search& search, Table& table, Scratch& scratch) {
  Device& device = state_.device;
  const std::int64_t count = list_excluded_pairs(search, scratch);
  const Index tag_count = tags_.count();
  Index* order = scratch.order.reserve(count);
  Index* starts = scratch.starts.reserve(tag_count + 2);

  device.sort(scratch.seconds.data(), count, tag_count + 1, order, starts);
  for (Buffer<Index>* tags : {&scratch.keys, &scratch.seconds}) {
    device.run(Gather{tags->data(), order, scratch.spare.reserve(count)}, count);
    std::swap(*tags, scratch.spare);
  }
  device.sort(scratch.keys.data(), count, tag_count + 1, order, starts);

  std::int64_t* marks = scratch.counts.reserve(count + 1);
  device.run(MarkNewPairs{scratch.keys.data(), scratch.seconds.data(), order, tag_count, marks}, count);
  device.scan(marks, count);
  const FillExclusions job{.seconds = scratch.seconds.data(),
                           .order = order,
                           .order_starts = starts,
                           .marks_before = marks,
                           .tag_count = tag_count,
                           .entries_in_row = table.entries_in_row,
                           .starts = table.starts.reserve(tag_count + 1),
                           .items = table.items.reserve(scratch.counts.read(count) * table.entries_in_row)};
  device.run(job, tag_count + 1);
}

void Topology::find_records(abi::NeighborSetId set, const std::vector<Visitors>& visitors) {
  const Halo& halo = halos_[set];
  Index* record_of = record_of_[set].reserve(tags_.count() + 1);
  // A member that is excluded, and is too far away to visit, must not pass for any record.
  if (state_.ranks.are_several()) {
    state_.device.run(Fill{reinterpret_cast<Word*>(record_of), ~Word{0}}, (tags_.count() + 1) / 2);
    state_.device.run(Store{reinterpret_cast<Word*>(record_of), {~Word{0} << 32}}, 1);  // Padding has the tag 0.
  }
  for (const int type : halo.types()) {
    const Particles& particles = state_.particles[type];
    const auto first_record = static_cast<Index>(halo.first_record(type));
    state_.device.run(FindRecords{particles.words(abi::tag_column), first_record, record_of}, particles.count());
    const auto first_visitor = static_cast<Index>(halo.first_visitor(type));
    state_.device.run(FindRecords{visitor_tags_[type].data(), first_visitor, record_of}, visitors[type].count());
  }
}

TagRows Topology::rows_of(const Table& table, int type, abi::NeighborSetId set, bool starts_with_group) const {
  return {.tags = state_.particles[type].words(abi::tag_column),
          .starts = table.starts.data(),
          .items = table.items.data(),
          .record_of = record_of(set),
          .particle_of = tags_.particle_of(),
          .entries_in_row = table.entries_in_row,
          .starts_with_group = starts_with_group};
}

TagRows Topology::groups_of(abi::MembershipId membership) const {
  const abi::Membership& need = needs_.memberships[membership];
  return rows_of(memberships_[membership], need.type, need.set, /*starts_with_group=*/true);
}

std::optional<std::int64_t> Topology::padded_rows(abi::MembershipId membership) const {
  return memberships_[membership].padded_rows;
}

TagRows Topology::excluded_from(abi::SearchId search) const {
  const abi::Search& need = needs_.searches[search];
  return rows_of(exclusions_[search], need.type, need.set, /*starts_with_group=*/false);
}

abi::GroupConstants Topology::constants(int interaction) const {
  return {.data = reinterpret_cast<const double*>(constants_[interaction].data()),
          .pitch = state_.groups[interaction].count()};
}

}  // namespace pdsl::runtime
