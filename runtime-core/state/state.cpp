#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

State::State(Device& on, const abi::StateLayout& declared, const Box& start)
    : device(on),
      layout(declared),
      device_box(on, start),
      reductions(on),
      compaction(on),
      id_order(on, declared.types.size()),
      globals_(on),
      pieces_(on) {
  for (const abi::ParticleType& type : layout.types) particles.emplace_back(device, type);
  for (const abi::Interaction& interaction : layout.interactions) groups.emplace_back(device, interaction);
  require_globals(layout.carried_slot(0));
  if (layout.table_count() > 0) set_tables(std::vector<Spline>(layout.table_count()));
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

bool State::has_valid_anchors() const {
  // Anchors are a column, and move with their particles. So the order does not matter.
  return anchored_for_ && anchored_for_->population == versions.population &&
         anchored_for_->topology == versions.topology && anchored_for_->box == versions.box;
}

}  // namespace pdsl::runtime
