#include "runtime-core/domain/anchors.hpp"
#include "runtime-core/state/edits.hpp"

#include <algorithm>

namespace pdsl::runtime {
namespace {

bool may_be_heading(const abi::Description& description, abi::QuantityRef candidate) {
  const abi::ParticleType& type = description.state.types[candidate.type];
  const abi::Variable& quantity = type.quantities[candidate.quantity];
  const bool is_vector =
      quantity.type.scalar == abi::Scalar::real && quantity.type.size() == description.state.dimension;
  // A quantity that a fused loop does not always store would make the anchors, and so the rounding, depend on logging.
  const bool is_skipped = std::ranges::any_of(description.schedule.fused_loops,
                                              [&](const auto& loop) { return contains(loop.skipped, candidate); });
  return is_vector && quantity.is_mutable && candidate.quantity != type.position && !is_skipped;
}

std::vector<int> headings_of(const abi::Description& description, int type) {
  std::vector<int> headings;
  for (int quantity = 0; quantity < std::ssize(description.state.types[type].quantities); ++quantity) {
    if (std::ssize(headings) == Headings::most) break;
    if (may_be_heading(description, {type, quantity})) headings.push_back(quantity);
  }
  return headings;
}

}  // namespace

Anchors::Anchors(State& state, const abi::Description& description)
    : state_(state), fits_(state.device), forecast_(state.device) {
  for (int type = 0; type < std::ssize(state.particles); ++type) {
    headings_.push_back(headings_of(description, type));
    past_half_skin_.emplace_back(state.device);
    if (description.storage.types[type].is_anchored) types_.push_back(type);
  }
  for (const abi::Search& search : description.lists.searches) searched_.insert(search.interaction);
  // A state from a checkpoint may have its anchors already.
  for (const int type : types_) {
    Particles& particles = state.particles[type];
    const int components = state.layout.anchor_components();
    const bool has_them = particles.has(abi::anchor_column) && particles.components(abi::anchor_column) >= components;
    if (!has_them && state.total_count(type) > 0) state.drop_anchors();
    particles.require(abi::anchor_column, components);
  }
}

Motion Anchors::motion(int type) const {
  const Particles& particles = state_.particles[type];
  return {.positions = particles.points(abi::column_of(state_.layout.types[type].position)),
          .anchors = particles.points(abi::anchor_column),
          .count = particles.count()};
}

void Anchors::put_at_positions() {
  state_.device_box.forget_strain();
  for (const int type : types_) put_at_positions(type, 0);
}

void Anchors::follow_strain() {
  const std::optional<Deformation> deformation = state_.device_box.deformation();
  if (!deformation) return;
  MoveToBox job = move_between(deformation->anchored, state_.box(), /*scales=*/true);
  for (const int type : types_) {
    job.positions = motion(type).anchors;
    state_.device.run(job, state_.particles[type].count());
  }
  state_.device_box.forget_strain();
}

void Anchors::put_ahead(double allowed_move) {
  for (const int type : types_) put_ahead(type, allowed_move);
}

void Anchors::note_sizes(Sizes which) {
  const abi::StateLayout& layout = state_.layout;
  for (const int interaction : searched_) {
    for (const int type : types_) {
      const std::vector<int> sizes = layout.sizes_of(interaction, type);
      if (sizes.empty() || (which == Sizes::fixed && !layout.has_fixed_size(interaction, type))) continue;
      const Particles& particles = state_.particles[type];
      const NoteSizes job{particles.argument(abi::column_of(sizes.front())),
                          particles.argument(abi::column_of(sizes.back())),
                          particles.components_from(abi::anchor_column, layout.size_in_anchor(interaction)).data};
      state_.device.run(job, particles.count());
    }
  }
}

void Anchors::watch(const StrainLimits& limits) {
  state_.device_box.set_limits(limits);
  constexpr int narrowest_slice = 2;
  for (const int type : types_) past_half_skin_[type].reserve(state_.particles[type].count() / narrowest_slice);
}

void Anchors::put_at_positions(int type, std::int64_t first_slot) {
  state_.particles[type].copy(abi::column_of(state_.layout.types[type].position), abi::anchor_column, first_slot);
}

void Anchors::put_ahead(int type, double allowed_move) {
  const Motion moved = motion(type);
  if (headings_[type].empty() || moved.count == 0 || allowed_move <= 0) return put_at_positions(type, 0);
  Headings headings{};
  for (const int quantity : headings_[type]) {
    headings.quantities[headings.count++] = state_.particles[type].points(abi::column_of(quantity));
  }
  const int dimension = state_.layout.dimension;
  Fit* fits = fits_.reserve(headings.count * SampleMoves::samples);
  state_.device.run(MakeForecast{{dimension, moved, headings, fits}, {fits, headings.count, forecast_.reserve(1)}}, 1);
  state_.device.run(Anchor{dimension, moved, headings, forecast_.data(), allowed_move}, moved.count);
}

}  // namespace pdsl::runtime
