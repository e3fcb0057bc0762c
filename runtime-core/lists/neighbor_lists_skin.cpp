// The part of NeighborLists that chooses the skin, from what its lists cost.

#include "runtime-core/lists/neighbor_lists.hpp"

namespace pdsl::runtime {

/// This is only a first guess, which tuning corrects after a few builds. A skin that is too thin costs a build in each
/// step, and one that is too thick for the shortest cutoff can cost far more.
double NeighborLists::first_skin() const {
  constexpr double first_skin_per_cutoff = 0.2;
  // A stiff contact needs time steps in which a grain moves a small part of an overlap.
  constexpr double first_skin_per_contact = 0.04;
  double width = 0;
  for (const List& list : lists_) {
    if (!need_of(list).has_cutoff || list.is_idle) continue;
    const double part = is_by_size(list.search) ? first_skin_per_contact : first_skin_per_cutoff;
    const double own = part * usual_cutoff(list.search);
    width = width > 0 ? std::min(width, own) : own;
  }
  // A cutoff of many spacings, as in water, has so many pairs that a thick skin never pays.
  constexpr double first_skin_per_spacing = 0.48;
  const Box& box = state_.device_box.anchored();
  if (contains(box.periodic(), false) || state_.total_count() == 0) return width;
  const double spacing =
      std::pow(box.geometry().volume / static_cast<double>(state_.total_count()), 1.0 / box.dimension());
  return std::clamp(first_skin_per_spacing * spacing, 0.35 * width, width);
}

double NeighborLists::skin_width() const {
  // Any move can change which image is the nearest, so a narrow box allows no skin.
  if (std::ranges::any_of(lists_, [&](const List& list) { return is_narrow(list); })) return 0;
  double width = reaches_.fixed_skin.value_or(skin.width);
  for (const abi::Pack& pack : needs_.packs) {
    if (!pack.fixed_point) continue;
    width = std::min(width, pack.fixed_point->thickest_skin(reaches_.cutoffs[pack.fixed_point->interaction]));
  }
  return width;
}

/// All ranks must choose the same skin, so each goes by the load of an average one.
std::vector<Skin::Load> NeighborLists::loads() const {
  const auto& cost = state_.device.traits().tuning.entry_cost;
  const auto for_each_rank = [&](std::int64_t total) { return static_cast<double>(total) / state_.ranks.count(); };
  std::vector<Skin::Load> all;
  for (const List& list : lists_) {
    if (!list.is_chosen) continue;
    all.push_back({.cutoff = usual_cutoff(list.search),
                   .particles = for_each_rank(state_.total_count(need_of(list).type)),
                   .entries = for_each_rank(state_.ranks.are_several() ? list.total_entries : list.entries.filled),
                   .cycles_per_entry = cost.for_any_body * list.duty + cost.for_each_cycle_of_row * list.row_cost});
  }
  return all;
}

/// On several ranks a build also makes the tables of the groups afresh. The factor is that of a melt of chains.
BuildCost NeighborLists::build_cost() const {
  BuildCost cost = state_.device.traits().tuning.build_cost;
  const bool has_groups = std::ranges::any_of(state_.groups, [](const Groups& groups) { return groups.total() > 0; });
  if (state_.ranks.are_several() && has_groups) cost.for_each_particle *= 1.6;
  // To sort the edges of a neighborhood, or to carry state over, takes several passes over the entries.
  const auto takes_passes = [](const abi::Search& need) { return need.edge_fields > 0 || need.state_copy; };
  if (std::ranges::any_of(needs_.searches, takes_passes)) cost.for_each_entry *= 6;
  if (std::ranges::any_of(lists_, [&](const List& list) { return has_classes(list); })) cost.for_each_particle *= 4;
  return cost;
}

std::optional<std::int64_t> NeighborLists::age_to_thin_skin() const {
  if (reaches_.fixed_skin || skin_width() <= 0) return std::nullopt;
  return skin.age_to_thin(loads(), state_.layout.dimension, build_cost());
}

double NeighborLists::tune_skin() {
  const std::vector<Skin::Load> loads = this->loads();
  const double old_width = skin_width();
  skin.tune(state_.step, loads, state_.layout.dimension, build_cost());

  double growth = 1;
  for (const Skin::Load& load : loads) {
    growth = std::max(growth, (load.cutoff + skin_width()) / (load.cutoff + old_width));
  }
  return std::pow(growth, state_.layout.dimension);
}

}  // namespace pdsl::runtime
