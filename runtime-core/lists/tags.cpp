#include "runtime-core/lists/tags.hpp"

#include <fmt/core.h>

#include <bit>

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
}

MemberTags Tags::members(int interaction) const {
  return {.tags = members_[interaction].data(),
          .members = state_.groups[interaction].size(),
          .particle_of = particle_of_.data(),
          .tag_count = count_};
}

IdTable Tags::hash_ids(std::int64_t particle_count) {
  Word* next = ids_.reserve(particle_count);
  for (const Particles& particles : state_.particles) {
    const Word* ids = particles.words(abi::id_column);
    state_.device.run(copy_of_words(ids, next), particles.count());
    next += particles.count();
  }
  const auto key_bits = static_cast<int>(std::bit_width(static_cast<std::uint64_t>(particle_count)));
  const std::int64_t bins = std::int64_t{1} << key_bits;
  const IdTable table{key_bits, ids_.data(), order_.reserve(particle_count), starts_.reserve(bins + 1)};
  state_.device.run(KeyIds{table, keys_.reserve(particle_count)}, particle_count);
  state_.device.sort(keys_.data(), particle_count, bins, order_.data(), starts_.data());
  return table;
}

void Tags::assign() {
  Device& device = state_.device;
  std::int64_t particle_count = 0;
  for (const Particles& particles : state_.particles) particle_count += particles.count();
  if (particle_count > most_records) {
    throw UserError(fmt::format("a model with groups may have at most {} particles in all", most_records));
  }
  const IdTable table = hash_ids(particle_count);

  std::int64_t* marks = marks_.reserve(particle_count + 1);
  device.run(Fill{reinterpret_cast<Word*>(marks), 0}, particle_count);
  for (std::size_t interaction = 0; interaction < members_.size(); ++interaction) {
    const Groups& groups = state_.groups[interaction];
    const std::int64_t member_count = groups.count() * groups.size();
    device.run(FindMembers{groups.table(), table, members_[interaction].reserve(member_count), marks}, member_count);
  }
  device.scan(marks, particle_count);
  count_ = static_cast<Index>(marks_.read(particle_count)) + 1;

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
}

}  // namespace pdsl::runtime
