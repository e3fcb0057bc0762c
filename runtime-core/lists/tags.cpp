#include "runtime-core/lists/tags.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "runtime-core/abi/helpers.hpp"

namespace pdsl::runtime {

Tags::Tags(State& state)
    : state_(state),
      particle_of_(state.device),
      ids_(state.device),
      keys_(state.device),
      order_(state.device),
      starts_(state.device),
      marks_(state.device) {
  while (members_.size() < state.groups.size()) members_.emplace_back(state.device);
  while (state.ranks.are_several() && remote_.size() < state.groups.size()) {
    remote_.push_back({Buffer<Index>(state.device)});
  }
}

MemberTags Tags::members(int interaction) const {
  return {.tags = members_[interaction].data(),
          .members = state_.groups[interaction].size(),
          .particle_of = particle_of_.data(),
          .tag_count = count_};
}

void Tags::find_remote_groups() {
  for (std::size_t interaction = 0; interaction < remote_.size(); ++interaction) {
    const Groups& groups = state_.groups[interaction];
    Remote& remote = remote_[interaction];
    remote.count = 0;
    if (groups.count() == 0) continue;
    const Compaction::Picked picked =
        state_.compaction.pick(MarkRemoteGroups{groups.whereabouts(), state_.ranks.own(), nullptr}, groups.count());
    const auto indices = [](const Index* first) { return Items<Index>::rows(const_cast<Index*>(first), 1); };
    state_.device.run(CopyItems<Index>{1, indices(picked.elements), indices(remote.picked.reserve(picked.count))},
                      picked.count);
    remote.count = picked.count;
  }
}

RemoteGroups Tags::remote_groups(std::size_t interaction) const {
  const Groups& groups = state_.groups[interaction];
  return {groups.table(), groups.whereabouts(), remote_[interaction].picked.data(), remote_[interaction].count};
}

/// An id may come several times. The sort is stable, so the table then finds the first.
IdTable Tags::hash_ids(std::int64_t id_count) {
  Word* next = ids_.reserve(id_count);
  for (const Particles& particles : state_.particles) {
    const Word* ids = particles.words(abi::id_column);
    state_.device.run(copy_of_words(ids, next), particles.count());
    next += particles.count();
  }
  for (std::size_t interaction = 0; interaction < remote_.size(); ++interaction) {
    const RemoteGroups groups = remote_groups(interaction);
    const auto rows = Items<Word>::rows(const_cast<Word*>(groups.ids.words), groups.ids.words_in_row);
    const int members = groups.ids.members;
    state_.device.run(CopyItems<Word>{members, rows.only(groups.picked), Items<Word>::rows(next, members)},
                      groups.count);
    next += groups.member_count();
  }
  const auto key_bits = static_cast<int>(std::bit_width(static_cast<std::uint64_t>(id_count)));
  const std::int64_t bins = std::int64_t{1} << key_bits;
  const IdTable table{key_bits, ids_.data(), order_.reserve(id_count), starts_.reserve(bins + 1)};
  state_.device.run(KeyIds{table, keys_.reserve(id_count)}, id_count);
  state_.device.sort(keys_.data(), id_count, bins, order_.data(), starts_.data());
  return table;
}

void Tags::assign() {
  Device& device = state_.device;
  std::int64_t id_count = 0;
  for (const Particles& particles : state_.particles) id_count += particles.count();
  find_remote_groups();
  for (std::size_t interaction = 0; interaction < remote_.size(); ++interaction) {
    id_count += remote_groups(interaction).member_count();
  }
  if (id_count > most_records) {
    throw UserError(fmt::format("a model with groups may have at most {} particles in all", most_records));
  }
  const IdTable& table = table_ = hash_ids(id_count);

  std::int64_t* marks = marks_.reserve(id_count + 1);
  device.run(Fill{reinterpret_cast<Word*>(marks), 0}, id_count);
  for (std::size_t interaction = 0; interaction < members_.size(); ++interaction) {
    const Groups& groups = state_.groups[interaction];
    const std::int64_t member_count = groups.count() * groups.size();
    device.run(FindMembers{groups.table(), table, members_[interaction].reserve(member_count), marks}, groups.count());
  }
  device.scan(marks, id_count);
  count_ = static_cast<Index>(marks_.read(id_count)) + 1;

  const TagNumbering numbering{marks};
  for (std::size_t interaction = 0; interaction < members_.size(); ++interaction) {
    const Groups& groups = state_.groups[interaction];
    device.run(TagMembers{numbering, members_[interaction].data()}, groups.count() * groups.size());
  }
  particle_of_.reserve(count_);
  for (int type = 0; type < std::ssize(state_.particles); ++type) {
    Particles& particles = state_.particles[type];
    particles.require(abi::tag_column, 1);
    const TagParticles job{.numbering = numbering,
                           .table = table,
                           .type = type,
                           .ids = particles.words(abi::id_column),
                           .tags = particles.words(abi::tag_column),
                           .particle_of = particle_of_.data()};
    device.run(job, particles.count());
  }
  for (std::size_t interaction = 0; interaction < remote_.size(); ++interaction) {
    const RemoteGroups groups = remote_groups(interaction);
    device.run(TagRemoteMembers{groups, members_[interaction].data(), particle_of_.data()}, groups.member_count());
  }
}

abi::Words Tags::far_partners(int type, const Audience& audience) {
  std::int64_t first_index = 0;
  for (int earlier = 0; earlier < type; ++earlier) first_index += state_.particles[earlier].count();
  abi::Words all;
  for (std::size_t interaction = 0; interaction < remote_.size(); ++interaction) {
    const RemoteGroups groups = remote_groups(interaction);
    const std::int64_t pairs = groups.member_count() * groups.ids.members;
    if (pairs == 0) continue;
    const FindFarPartners job{.groups = groups,
                              .table = table_,
                              .own = Whereabouts::of(state_.ranks.own(), type),
                              .first_index = first_index,
                              .audience = audience,
                              .found = state_.spare_words.reserve(pairs)};
    state_.device.run(job, pairs);
    std::ranges::remove_copy(state_.spare_words.read(0, pairs), std::back_inserter(all), FindFarPartners::none);
  }
  return sorted_and_distinct(std::move(all));
}

// NOLINTNEXTLINE(readability-non-const-parameter): the job writes to the tags.
void Tags::tag_visitors(const Word* ids, std::int64_t count, Word* tags) const {
  state_.device.run(TagVisitors{{marks_.data()}, table_, ids, tags}, count);
}

}  // namespace pdsl::runtime
