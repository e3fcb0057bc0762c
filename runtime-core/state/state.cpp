#include "runtime-core/state/state.hpp"

#include <algorithm>

namespace pdsl::runtime {

State::State(Device& on, const abi::StateLayout& declared, const Box& start, Ranks& among)
    : device(on),
      ranks(among),
      layout(declared),
      device_box(on, start),
      totals(declared.types.size()),
      cuts(among.count() - 1),
      reductions(on),
      compaction(on),
      id_order(on, declared.types.size()),
      spare_words(on),
      spare_indices(on),
      globals_(on),
      pieces_(on) {
  for (const abi::ParticleType& type : layout.types) particles.emplace_back(device, type);
  for (const abi::Interaction& interaction : layout.interactions) {
    groups.emplace_back(device, interaction, ranks.are_several());
  }
  for (const abi::ParticleType& declared_mesh : layout.meshes) meshes.emplace_back(device, declared_mesh);
  for (int interaction = 0; interaction < std::ssize(layout.interactions); ++interaction) {
    if (layout.interactions[interaction].is_long_range) long_range[interaction] = {};
    if (layout.interactions[interaction].has_pair_state()) {
      pair_states.try_emplace(interaction, device, layout.interactions[interaction]);
    }
  }
  require_globals(layout.carried_slot(0));
  if (layout.table_count() > 0) set_tables(std::vector<Spline>(layout.table_count()));
}

void State::lay_out_mesh(int type, const std::vector<int>& cells, int order) {
  mesh(type).lay_out(ranks, cells, order);
  abi::Words words;
  for (const int count : cells) words.push_back(abi::word(count));
  write_globals(layout.cells_slot(type - particles.size()), words);
}

std::int64_t State::total_count() const {
  std::int64_t count = 0;
  for (int type = 0; type < std::ssize(particles); ++type) count += total_count(type);
  return count;
}

void State::recount() {
  std::vector<std::int64_t> counts(particles.size());
  std::ranges::transform(particles, counts.begin(), &Particles::count);
  ranks.sum(counts);
  totals = counts;
}

void State::agree_on_anchors() {
  if (!ranks.all(has_valid_anchors())) drop_anchors();
}

void State::set_box(const Box& changed, const std::optional<Deformation>& deformation) {
  device_box.set(changed, deformation);
  ++versions.box;
}

void State::require_globals(int slots) {
  if (slots <= global_slots_ && globals_.data() != nullptr) return;
  // A vector load of a table's last element takes in the slots after it.
  constexpr int widest_load = 8;
  abi::Words values = globals_.read(0, global_slots_);
  values.resize(slots + widest_load);
  globals_.assign(values);
  global_slots_ = slots;
}

void State::write_globals(int slot, std::span<const Word> values) {
  device.transfer(globals_.data() + slot, values.data(), values.size_bytes());
}

void State::set_tables(std::vector<Spline> tables) {
  const PackedTables packed = pack_tables(tables);
  pieces_.assign(packed.pieces);
  doubles_in_pieces_ = packed.doubles;
  write_globals(layout.table_slot({}), packed.fields);
  tables_ = std::move(tables);
}

bool State::has_groups_with_state() const {
  return std::ranges::any_of(layout.interactions,
                             [](const abi::Interaction& one) { return one.is_group && one.has_state(); });
}

bool State::has_valid_anchors() const {
  // Anchors are a column, and move with their particles. So the order does not matter.
  return anchored_for_ && anchored_for_->population == versions.population &&
         anchored_for_->topology == versions.topology && anchored_for_->box == versions.box;
}

}  // namespace pdsl::runtime
