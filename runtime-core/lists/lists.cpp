#include "runtime-core/lists/lists.hpp"

namespace pdsl::runtime {
namespace {

/// An earlier module does not say. Any pair interaction with no cutoff may then be the reader.
bool serves_all_pairs(const abi::Pack& pack, const abi::StateLayout& layout, const Vector& cutoffs) {
  bool may = false;
  for (std::size_t index = 0; index < cutoffs.size(); ++index) {
    may = may || (!layout.interactions[index].is_group && cutoffs[index] == 0);
  }
  return pack.serves_all_pairs.value_or(may);
}

}  // namespace

Lists::Lists(State& state, const abi::Description& description, const abi::ListLayout& layout, const Reaches& reaches)
    : splittings(state, description, reaches),
      anchors(state, description),
      decomposition(state),
      topology(state, description.lists, halos),
      neighbors(state, description, layout, halos, decomposition, splittings.reaches()),
      groups(state, description.lists, layout, halos),
      states(state, description.lists, halos),
      packs(state, description.lists, halos, visitors, splittings.reaches().cutoffs),
      state_(state),
      is_in_a_set_(state.particles.size()),
      meets_everyone_(state.particles.size()),
      interior_counts_(state.particles.size()),
      migration_(state, anchors.types()),
      domain_(state),
      scratch_(state.device) {
  for (int type = 0; type < std::ssize(state.particles); ++type) visitors.emplace_back(state, type);
  for (const abi::NeighborSet& set : description.lists.sets) halos.add({state, set, visitors});
  for (const abi::Pack& pack : description.lists.packs) {
    for (const int type : description.lists.sets[pack.set].types) {
      is_in_a_set_[type] = true;
      if (serves_all_pairs(pack, state.layout, reaches.cutoffs)) meets_everyone_[type] = true;
    }
  }
  for (const abi::Search& search : description.lists.searches) {
    const abi::Interaction& of = state.layout.interactions[search.interaction];
    if (of.is_neighborhood) {
      edges.try_emplace(search.interaction, state, description.lists, layout, halos, search.interaction);
    }
    if (of.is_neighborhood || of.is_by_size() || search.state_copy) may_guess_sizes_ = false;
  }
}

void Lists::begin_build(Anchors::Sizes sizes) {
  for (auto& [interaction, of_pairs] : state_.pair_states) of_pairs.leave_lists();
  anchors.note_sizes(sizes);
  neighbors.measure_sizes();
}

bool Lists::follow_long_range(Splittings::Aim aim) {
  if (!splittings.follow(aim)) return false;
  neighbors.set_reaches(splittings.reaches());
  packs.set_cutoffs(splittings.reaches().cutoffs);
  return true;
}

void Lists::rebuild_after_edit(const std::vector<abi::QuantityRef>& dead) {
  scratch_.sizes.start_reading();
  anchors.put_at_positions();
  begin_build(Anchors::Sizes::all);
  follow_long_range(Splittings::Aim::adapt);
  sort_and_build(dead);
}

void Lists::rebuild_after_moves(const std::vector<abi::QuantityRef>& dead, Guard guard, bool thins_skin) {
  anchors.follow_strain();
  begin_build(Anchors::Sizes::all);
  if (thins_skin) neighbors.thin_skin();
  const double growth = thins_skin ? 1 : neighbors.tune_skin();
  const bool are_new = follow_long_range(Splittings::Aim::adapt);
  const bool guesses =
      state_.device.traits().tuning.guesses_sizes && may_guess_sizes_ && !state_.ranks.are_several() && !are_new;
  guesses ? scratch_.sizes.start_guessing(growth) : scratch_.sizes.start_reading();
  anchors.put_ahead(neighbors.allowed_move());
  sort_and_build(dead);
  if (guesses) scratch_.sizes.check_guesses(guard);
}

void Lists::rebuild_after_events(const std::vector<std::int64_t>& first_new_slots) {
  anchors.follow_strain();
  begin_build(Anchors::Sizes::all);
  for (const int type : anchors.types()) anchors.put_at_positions(type, first_new_slots[type]);
  neighbors.note_early_build();
  follow_long_range(Splittings::Aim::adapt);
  scratch_.sizes.start_reading();
  anchors.put_ahead(neighbors.allowed_move());
  sort_and_build({});
}

void Lists::build_from_anchors() {
  begin_build(Anchors::Sizes::fixed);
  follow_long_range(Splittings::Aim::repeat);
  scratch_.sizes.start_reading();
  neighbors.choose_lists(is_init);
  migration_.move_anchored();
  decomposition.update(neighbors.longest_reach(), neighbors.slack_for_audits());
  std::ranges::fill(interior_counts_, 0);
  build(extent_to_bin());
}

void Lists::sort_and_build(const std::vector<abi::QuantityRef>& dead) {
  neighbors.skin.built_at = state_.step;
  neighbors.choose_lists(is_init);
  migration_.balance_and_move(dead);
  decomposition.update(neighbors.longest_reach(), neighbors.slack_for_audits());
  std::ranges::fill(interior_counts_, 0);
  const Extent extent = extent_to_bin();
  for (const int type : anchors.types()) sort(type, extent, dead);
  build(extent);
}

void Lists::sort(int type, const Extent& extent, const std::vector<abi::QuantityRef>& dead) {
  const std::optional<double> reach = neighbors.busiest_reach_of(type);
  if (!reach) return;
  const Grid grid = choose_grid(extent, *reach, state_.particles[type].count());
  const std::optional<Domain::Large> large = neighbors.large_ones_of(type);
  const Border* border = state_.ranks.are_several() ? &decomposition.border() : nullptr;
  if (border == nullptr && !large) return domain_.sort(type, grid, dead);
  interior_counts_[type] = domain_.sort_in_parts(type, grid, dead, border, large);
}

/// The rank's part of the cell will do, unless particles can be outside it or fill little of it.
Extent Lists::extent_to_bin() {
  const Extent cell = decomposition.extent();
  const bool has_open_axis = contains(state_.device_box.anchored().periodic(), false);
  if (has_open_axis || neighbors.would_fold(cell)) return domain_.extent_of_anchors(anchors.types(), cell);
  return cell;
}

/// A member of a group visits the ranks of the other members however far away they are. So no bond can be too long.
void Lists::choose_visitors(int type) {
  const bool is_looked_for = neighbors.looks_for(type);
  Audience audience = decomposition.audience(meets_everyone_[type]);
  if (is_looked_for) audience.anchors = anchors.motion(type).anchors;
  if (!is_looked_for && !meets_everyone_[type]) audience.peer_count = 0;
  const abi::Words far_partners = topology.far_partners(type, audience);

  std::int64_t& interior_count = interior_counts_[type];
  if (is_in_a_set_[type]) visitors[type].choose(audience, meets_everyone_[type] ? 0 : interior_count, far_partners);
  if (is_looked_for) visitors[type].fetch_anchors();
  for (const Word partner : far_partners) {
    interior_count = lesser<std::int64_t>(interior_count, static_cast<Index>(partner));
  }
  if (contains(meets_everyone_, true)) interior_count = 0;
}

void Lists::build(const Extent& extent) {
  topology.update_tables();
  for (int type = 0; type < std::ssize(visitors) && state_.ranks.are_several(); ++type) choose_visitors(type);
  topology.find_records(visitors);
  neighbors.build(extent, domain_, topology, scratch_);
  // Any particle may then read a visitor's record, so none can go ahead before the messages have come.
  if (neighbors.may_hold_far_records()) std::ranges::fill(interior_counts_, 0);
  groups.build(topology, scratch_);
  states.load(neighbors, visitors);
  for (auto& [interaction, of_neighborhood] : edges) of_neighborhood.build(neighbors);
  packs.make_room();
  anchors.watch(neighbors.strain_limits());
  state_.note_valid_anchors();
}

}  // namespace pdsl::runtime
