#include "runtime-core/state/state_copy.hpp"

namespace pdsl::runtime {

void StateCopy::take(const State& state) {
  for (int type = 0; type < std::ssize(state.particles) + std::ssize(state.meshes); ++type) {
    if (type == std::ssize(particles_)) particles_.emplace_back(state.device, state.layout.type_or_mesh(type));
    particles_[type].copy_from(state.layout.is_mesh(type) ? state.mesh(type).nodes : state.particles[type]);
  }
  for (const auto& [interaction, states] : state.pair_states) {
    const auto own = pair_states_.try_emplace(interaction, state.device, state.layout.interactions[interaction]).first;
    own->second.copy_from(states);
  }
  long_range_ = state.long_range;
  if (topology_ != state.versions.topology || state.has_groups_with_state()) {
    topology_.reset();  // Memory may run out.
    groups_.clear();
    for (const Groups& groups : state.groups) groups_.push_back(groups.copy());
    topology_ = state.versions.topology;
  }
  globals_ = state.read_globals(0, state.global_slots());
  box_ = state.box();
  deformation_ = state.device_box.deformation();
  requests_ = state.requests;
  next_id_ = state.next_id;
  totals_ = state.totals;
  cuts_ = state.cuts;
  step_ = state.step;
  has_valid_anchors_ = state.has_valid_anchors();
}

void StateCopy::restore(State& state) const {
  ++state.versions.order;
  ++state.versions.population;
  if (topology_ != state.versions.topology || state.has_groups_with_state()) {
    for (std::size_t interaction = 0; interaction < groups_.size(); ++interaction) {
      state.groups[interaction] = groups_[interaction].copy();
    }
    ++state.versions.topology;
  }
  for (int type = 0; type < std::ssize(particles_); ++type) state.particles_or_nodes(type).copy_from(particles_[type]);
  for (auto& [interaction, states] : state.pair_states) states.copy_from(pair_states_.at(interaction));
  state.long_range = long_range_;
  state.write_globals(0, globals_);
  // The host may have changed a table since, and its fields among the globals must fit its pieces.
  if (!state.tables().empty()) state.set_tables(state.tables());
  state.set_box(box_.value(), deformation_);
  state.requests = requests_;
  state.next_id = next_id_;
  state.totals = totals_;
  state.cuts = cuts_;
  state.step = step_;
  if (has_valid_anchors_) state.note_valid_anchors();
}

}  // namespace pdsl::runtime
