#include "host/engine/stored_particles.hpp"

#include <numeric>

#include "host/engine/edits.hpp"
#include "host/engine/stored_edits.hpp"
#include "runtime-core/state/shared_groups.hpp"

namespace pdsl::host {
namespace {

/// A value that all particles of all ranks have is stored once.
abi::Words own_part_of_quantity(const runtime::Particles& particles, abi::Column column, runtime::Ranks& ranks) {
  const bool is_empty = particles.count() == 0;
  if (!ranks.all(is_empty || particles.is_uniform(column))) return particles.read(column);
  const int size = particles.components(column);
  const abi::Words values = ranks.concatenate(particles.read(column, size, 0, is_empty ? 0 : 1));
  if (values.empty()) return {};
  if (!std::equal(values.begin() + size, values.end(), values.begin())) return particles.read(column);
  return {values.begin(), values.begin() + (ranks.is_first() ? size : 0)};
}

abi::Words rows_in(const formats::Bulk& list, runtime::Block block, std::size_t width) {
  return list.part(block.first * width, block.size() * width);
}

void check_division(const formats::Checkpoint& checkpoint) {
  const formats::Checkpoint::Division& division = checkpoint.division.value();
  for (const runtime::Cut& cut : division.cuts) {
    require_intact(cut.edge >= 0 && cut.edge < std::ssize(checkpoint.cell.edges));
    require_intact(std::isfinite(cut.low) && std::isfinite(cut.high) && cut.low <= cut.high);
  }
  require_intact(division.counts.size() == checkpoint.particles.size());
  for (std::size_t type = 0; type < division.counts.size(); ++type) {
    require_intact(division.counts[type].size() == division.cuts.size() + 1);
    auto left = static_cast<std::int64_t>(checkpoint.particles[type].ids.size());
    for (const std::int64_t count : division.counts[type]) {
      require_intact(count >= 0 && count <= left);
      left -= count;
    }
    require_intact(left == 0);
  }
}

runtime::Block own_particles(const formats::Checkpoint& checkpoint, std::size_t type, const runtime::Ranks& ranks) {
  if (!ranks.are_several() || !has_same_ranks(checkpoint, ranks)) {
    return runtime::own_block(static_cast<std::int64_t>(checkpoint.particles[type].ids.size()), ranks);
  }
  const std::vector<std::int64_t>& counts = checkpoint.division.value().counts[type];
  const std::int64_t first = std::reduce(counts.begin(), counts.begin() + ranks.own());
  return {first, first + counts[ranks.own()]};
}

void restore_type(Engine& engine, const formats::Checkpoint::Particles& stored, runtime::Block own) {
  const int type = engine.model().type_index(stored.name);
  runtime::Particles& particles = engine.state().particles[type];
  const std::size_t total = stored.ids.size();
  const Ids ids = runtime::keys_of(rows_in(stored.ids, own, 1), 1);
  require_intact(engine.state().total_count(type) == 0);
  require_intact(ids.empty() || std::ranges::max(ids) < engine.state().next_id);
  // Version 1 does not say what the least id was.
  std::int64_t& least_id = engine.naming.least_id;
  least_id = engine.ranks().least(ids.empty() ? least_id : std::min(least_id, std::ranges::min(ids)));

  runtime::Insertion insertion(engine.state());
  insertion.add({type, ids});
  const auto write = [&](abi::Column column, const formats::Bulk& words) {
    const std::size_t size = particles.components(column);
    require_intact(words.size() == size * total || words.size() == size);
    particles.write(column, words.size() == size ? words.part(0, size) : rows_in(words, own, size));
  };
  for (const formats::Checkpoint::Quantity& quantity : stored.quantities) {
    write(abi::column_of(engine.model().quantity_index(type, quantity.name)), quantity.words);
  }
  const auto write_hidden = [&](abi::Column column, const formats::Bulk& words) {
    if (words.size() == 0) return;
    require_intact(total > 0 && words.size() >= total);
    particles.require(column, static_cast<int>(words.size() / total));
    write(column, words);
  };
  require_intact(stored.anchors.size() == 0 || stored.anchors.size() >= total * engine.layout().dimension);
  write_hidden(abi::anchor_column, stored.anchors);
  write_hidden(abi::carried_column, stored.carried);
  insertion.commit();
}

}  // namespace

void store_particles(const Engine& engine, formats::Checkpoint& checkpoint) {
  runtime::Ranks& ranks = engine.ranks();
  formats::Checkpoint::Division division{engine.state().cuts, {}};
  for (std::size_t type = 0; type < checkpoint.particles.size(); ++type) {
    const runtime::Particles& particles = engine.state().particles[type];
    formats::Checkpoint::Particles& stored = checkpoint.particles[type];
    stored.ids.own = particles.read(abi::id_column);
    for (int quantity = 0; quantity < std::ssize(stored.quantities); ++quantity) {
      stored.quantities[quantity].words.own = own_part_of_quantity(particles, abi::column_of(quantity), ranks);
    }
    if (particles.has(abi::anchor_column)) stored.anchors.own = particles.read(abi::anchor_column);
    if (particles.has(abi::carried_column) && checkpoint.place) {
      stored.carried.own = particles.read(abi::carried_column);
    }
    division.counts.push_back(runtime::keys_of(ranks.concatenate({stored.ids.own.size()}), 1));
  }
  if (ranks.are_several()) checkpoint.division = std::move(division);
}

void store_groups(const Engine& engine, formats::Checkpoint& checkpoint) {
  for (formats::Checkpoint::Groups& stored : checkpoint.groups) {
    runtime::GroupValues groups = runtime::block_of_groups(engine.state(), engine.model().group_index(stored.name));
    stored.members.own.assign(groups.members.begin(), groups.members.end());
    stored.constants.own = std::move(groups.constants);
    if (!engine.naming.group_types.empty()) stored.types.own.assign(groups.types.begin(), groups.types.end());
  }
}

bool has_same_ranks(const formats::Checkpoint& checkpoint, const runtime::Ranks& ranks) {
  return ranks.count() == (checkpoint.division ? std::ssize(checkpoint.division->cuts) + 1 : 1);
}

void restore_particles(Engine& engine, const formats::Checkpoint& checkpoint) {
  if (checkpoint.division) {
    check_division(checkpoint);
    if (has_same_ranks(checkpoint, engine.ranks())) engine.state().cuts = checkpoint.division->cuts;
  }
  for (std::size_t type = 0; type < checkpoint.particles.size(); ++type) {
    restore_type(engine, checkpoint.particles[type], own_particles(checkpoint, type, engine.ranks()));
    if (checkpoint.file) checkpoint.file->release_memory();
  }
}

void restore_groups(Engine& engine, const formats::Checkpoint& checkpoint) {
  for (const formats::Checkpoint::Groups& stored : checkpoint.groups) {
    const int interaction = engine.model().group_index(stored.name);
    const int size = engine.state().groups[interaction].size();
    const std::size_t constant_words = engine.state().groups[interaction].constant_words();
    const std::size_t total = stored.members.size() / size;
    require_intact(stored.members.size() % size == 0 && stored.constants.size() == total * constant_words);
    require_intact(stored.types.size() == 0 || stored.types.size() == total);

    const runtime::Block own = runtime::own_block(static_cast<std::int64_t>(total), engine.ranks());
    const runtime::GroupValues groups{
        .size = size,
        .members = runtime::keys_of(rows_in(stored.members, own, size), 1),
        .constants = rows_in(stored.constants, own, constant_words),
        .types = runtime::keys_of(rows_in(stored.types, own, stored.types.size() > 0 ? 1 : 0), 1)};
    const auto& known = engine.naming.group_types;
    for (const std::int64_t type : groups.types) {
      if (type == runtime::GroupValues::no_type) continue;
      require_intact(type >= 0 && type < std::ssize(known) && formats::group_kinds[known[type].kind].size == size);
    }
    connect_parts(engine, {interaction, groups});
  }
  if (checkpoint.file) checkpoint.file->release_memory();
}

}  // namespace pdsl::host
