#include "runtime-core/lists/skin.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace pdsl::runtime {
namespace {

constexpr double thinning = 0.6;

/// A list's entries grow with the volume within its reach.
double entries_with(const Skin::Load& load, double width, double factor, int dimension) {
  return load.entries * std::pow((load.cutoff + factor * width) / (load.cutoff + width), dimension);
}

double cycles_to_build(const Skin::Load& load, double entries, const BuildCost& cost) {
  const double idle_particles = cost.idle_particles * std::min(1.0, load.particles / cost.particles_to_fill);
  return (load.particles + idle_particles) * cost.for_each_particle + entries * cost.for_each_entry;
}

double within_bounds(double width, std::span<const Skin::Load> loads) {
  const auto [shortest, longest] = std::ranges::minmax(loads, {}, &Skin::Load::cutoff);
  return std::clamp(width, 0.01 * shortest.cutoff, longest.cutoff);
}

}  // namespace

void Skin::tune(std::int64_t step, std::span<const Load> loads, int dimension, const BuildCost& build_cost) {
  last_interval = step - built_at;
  steps += std::max<std::int64_t>(last_interval, 1);
  ++builds;
  if (loads.empty()) return;

  // The time that a list lasts grows with the skin.
  const double interval = static_cast<double>(steps) / static_cast<double>(builds);
  const auto cycles_per_step = [&](double factor) {
    double cycles = 0;
    for (const Load& load : loads) {
      const double entries = entries_with(load, width, factor, dimension);
      const double build = cycles_to_build(load, entries, build_cost);
      cycles += entries * load.cycles_per_entry + build / std::max(1.0, factor * interval);
    }
    return cycles;
  };

  // How long a list lasts hangs on its one fastest particle, so a single interval is too noisy to go by, unless the
  // skin is far too thick, as the first guess often is.
  constexpr std::int64_t builds_between_changes = 3;
  constexpr double halved = 0.5;
  const bool is_far_too_thick = cycles_per_step(halved) < cycles_per_step(1.1 * halved);
  if (builds < builds_between_changes && !is_far_too_thick) return;

  // That model holds only near the present width. The first factor wins a tie, so that the width then stays.
  constexpr std::array factors = {1.0, 0.7, 0.8, 0.9, 1.1, 1.25, 1.5};
  width = within_bounds(width * (is_far_too_thick ? halved : std::ranges::min(factors, {}, cycles_per_step)), loads);
  builds = 0;
  steps = 0;
}

std::int64_t Skin::least_age_to_thin() const {
  return 2 * std::clamp<std::int64_t>(last_interval, 16, std::int64_t{1} << 60);
}

std::optional<std::int64_t> Skin::age_to_thin(std::span<const Load> loads, int dimension,
                                              const BuildCost& build_cost) const {
  if (loads.empty() || within_bounds(thinning * width, loads) >= width) return std::nullopt;
  double saved_in_step = 0;
  double build = 0;
  for (const Load& load : loads) {
    saved_in_step += (load.entries - entries_with(load, width, thinning, dimension)) * load.cycles_per_entry;
    build += cycles_to_build(load, load.entries, build_cost);
  }
  // With a skin that is well tuned, this comes to several times what the lists last.
  constexpr double builds_wasted = 3;
  const double age = builds_wasted * build / saved_in_step;
  return age < 1e15 ? std::optional(std::max(static_cast<std::int64_t>(age), least_age_to_thin())) : std::nullopt;
}

void Skin::thin(std::int64_t step, std::span<const Load> loads) {
  last_interval = step - built_at;
  width = within_bounds(thinning * width, loads);
  builds = 0;
  steps = 0;
}

void Skin::note_early_build(std::int64_t step, std::span<const Load> loads) {
  constexpr double a_little_thinner = 0.99;
  last_interval = step - built_at;
  if (!loads.empty()) width = within_bounds(a_little_thinner * width, loads);
}

}  // namespace pdsl::runtime
