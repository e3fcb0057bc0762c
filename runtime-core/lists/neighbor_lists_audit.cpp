// The part of NeighborLists that finds out whether lists still hold when some particles are past half the skin.

#include "runtime-core/lists/neighbor_lists.hpp"

namespace pdsl::runtime {

/// Says whether another type has a list of the same cutoff that looks back at this one's.
bool NeighborLists::has_list_back(const List& list, int other_type, Moment now) const {
  return std::ranges::any_of(lists_, [&](const List& other) {
    const abi::Search& back = need_of(other);
    return other.is_chosen && is_used_at(other, now) && back.type == other_type &&
           cutoff(other.search) == cutoff(list.search) && halos_[back.set].has(need_of(list).type);
  });
}

/// An audit covers the pairs whose own particle has moved the farther. The list that looks back must cover the rest.
bool NeighborLists::passes_audit(List& list, const Anchors& anchors, const std::vector<Visitors>& visitors,
                                 Moment now) const {
  const abi::Search& need = need_of(list);
  // An audit knows one cutoff, which must not have grown.
  if (is_by_size(list.search) && (has_classes(list) || !sizes_.are_fixed(need))) return false;
  std::vector<Motion> others;
  for (const int type : halos_[need.set].types()) {
    const abi::ParticleType& declared = state_.layout.types[type];
    const bool can_move = declared.quantities[declared.position].is_mutable;
    if (can_move && !has_list_back(list, type, now)) return false;
    others.push_back(anchors.motion(type));
  }
  for (const int type : halos_[need.set].types()) others.push_back(visitors[type].motion());
  if (state_.particles[need.type].count() == 0) return true;
  const DeviceBox& box = state_.device_box;
  return list.filler->misses_no_pair({.search = list.source,
                                      .cutoff = cutoff(list.search),
                                      .lattice = box.anchored().lattice(),
                                      .own = anchors.motion(need.type),
                                      .past_half_skin = anchors.past_half_skin(need.type),
                                      .others = others.data(),
                                      .box = box.may_be_strained() ? box.geometry_on_device() : nullptr,
                                      .cut_edges = decomposition_.cut_edges()});
}

/// A list that is idle now is looked at when it is next used, since the particles are marked afresh for each update.
bool NeighborLists::may_miss_a_pair(const Anchors& anchors, std::vector<Visitors>& visitors, Moment now) {
  const bool fetches = state_.ranks.are_several() && state_.device.traits().tuning.audits_lists;
  for (int type = 0; fetches && type < std::ssize(visitors); ++type) {
    if (looks_for(type)) visitors[type].fetch_positions();
  }
  return state_.ranks.any(std::ranges::any_of(lists_, [&](List& list) {
    return list.is_chosen && is_used_at(list, now) && !passes_audit(list, anchors, visitors, now);
  }));
}

}  // namespace pdsl::runtime
