#include "runtime-core/lists/lists.hpp"

namespace pdsl::runtime {

Lists::Lists(State& state, const abi::Description& description, const abi::ListLayout& layout, const Reaches& reaches)
    : anchors(state, description),
      topology(state, description.lists, halos),
      neighbors(state, description, layout, halos, reaches),
      groups(state, description.lists, layout, halos),
      packs(state.device, description.lists, halos, reaches.cutoffs),
      state_(state),
      domain_(state),
      scratch_(state.device) {
  for (const abi::NeighborSet& set : description.lists.sets) halos.add({state, set});
}

void Lists::rebuild_after_edit(const std::vector<abi::QuantityRef>& dead) {
  scratch_.sizes.start_reading();
  anchors.put_at_positions();
  sort_and_build(dead);
}

void Lists::rebuild_after_moves(const std::vector<abi::QuantityRef>& dead, Guard guard, bool thins_skin) {
  anchors.follow_strain();
  if (thins_skin) neighbors.thin_skin();
  const double growth = thins_skin ? 1 : neighbors.tune_skin();
  const bool guesses = state_.device.traits().tuning.guesses_sizes;
  guesses ? scratch_.sizes.start_guessing(growth) : scratch_.sizes.start_reading();
  anchors.put_ahead(neighbors.allowed_move());
  sort_and_build(dead);
  if (guesses) scratch_.sizes.check_guesses(guard);
}

void Lists::rebuild_after_events(const std::vector<std::int64_t>& first_new_slots) {
  anchors.follow_strain();
  for (const int type : anchors.types()) anchors.put_at_positions(type, first_new_slots[type]);
  neighbors.note_early_build();
  scratch_.sizes.start_reading();
  anchors.put_ahead(neighbors.allowed_move());
  sort_and_build({});
}

void Lists::build_from_anchors() {
  scratch_.sizes.start_reading();
  neighbors.choose_lists(is_init);
  build(extent_to_bin());
}

void Lists::sort_and_build(const std::vector<abi::QuantityRef>& dead) {
  neighbors.skin.built_at = state_.step;
  neighbors.choose_lists(is_init);
  const Extent extent = extent_to_bin();
  for (const int type : anchors.types()) {
    const std::optional<double> reach = neighbors.busiest_reach_of(type);
    if (reach) domain_.sort(type, choose_grid(extent, *reach, state_.particles[type].count()), dead);
  }
  build(extent);
}

/// The cell will do, unless particles can be outside it or fill little of it.
Extent Lists::extent_to_bin() {
  const Extent cell = extent_of_cell(state_.device_box.anchored());
  const bool has_open_axis = contains(state_.device_box.anchored().periodic(), false);
  if (has_open_axis || neighbors.would_fold(cell)) return domain_.extent_of_anchors(anchors.types());
  return cell;
}

void Lists::build(const Extent& extent) {
  topology.update();
  neighbors.build(extent, domain_, topology, scratch_);
  groups.build(topology, scratch_);
  packs.make_room();
  anchors.watch(neighbors.strain_limits());
  state_.note_valid_anchors();
}

}  // namespace pdsl::runtime
