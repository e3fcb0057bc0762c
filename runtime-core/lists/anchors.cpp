#include "runtime-core/lists/anchors.hpp"

#include <algorithm>

namespace pdsl::runtime {
namespace {

/// A quantity that a cruise does not always store would make the anchors, and so the rounding, depend on the logging.
std::vector<int> headings_of(const abi::Description& description, int type) {
  const abi::ParticleType& described = description.types[type];
  std::vector<int> headings;
  for (int index = 0; index < std::ssize(described.quantities) && std::ssize(headings) < Headings::most; ++index) {
    const abi::Type& shape = described.quantities[index].type;
    const bool is_skipped = std::ranges::any_of(description.cruises, [&](const abi::Cruise& cruise) {
      return std::ranges::count(cruise.skipped, abi::QuantityRef{type, index}) > 0;
    });
    if (index != described.position && shape.scalar == abi::Scalar::real && shape.size() == description.dimension &&
        described.quantities[index].is_mutable && !is_skipped) {
      headings.push_back(index);
    }
  }
  return headings;
}

}  // namespace

Anchors::Anchors(State& state, const abi::Description& description)
    : state_(state), description_(description), fits_(state.device), forecast_(state.device) {
  for (int type = 0; type < std::ssize(description.types); ++type) {
    headings_.push_back(headings_of(description, type));
    Particles& particles = state.particles[type];
    if (!description.types[type].anchored || particles.has(abi::anchor_column)) continue;
    particles.require(abi::anchor_column, description.dimension);
    state.layout_changed = state.layout_changed || particles.count() > 0;
  }
}

Motion Anchors::motion(int type) const {
  const Particles& particles = state_.particles[type];
  return {particles.points(description_.types[type].position), particles.points(abi::anchor_column), particles.count()};
}

void Anchors::put_at_positions(int type) {
  state_.particles[type].copy(description_.types[type].position, abi::anchor_column);
}

void Anchors::put_ahead(int type, double allowed_move) {
  const Motion moved = motion(type);
  if (headings_[type].empty() || moved.count == 0 || allowed_move <= 0) return put_at_positions(type);
  Headings headings{};
  for (const int quantity : headings_[type]) {
    headings.quantities[headings.count++] = state_.particles[type].points(quantity);
  }
  const std::int64_t samples = headings.count * SampleMoves::samples;
  Device& device = state_.device;
  device.run(SampleMoves{description_.dimension, moved, headings, fits_.reserve(samples)}, samples);
  device.run(ChooseForecast{fits_.data(), headings.count, forecast_.reserve(1)}, 1);
  device.run(Anchor{description_.dimension, moved, headings, forecast_.data(), allowed_move}, moved.count);
}

}  // namespace pdsl::runtime
