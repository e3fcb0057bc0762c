#include "runtime-core/lists/skin.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace pdsl::runtime {

void Skin::tune(std::int64_t step, std::span<const Load> loads, int dimension, const BuildCost& build_cost) {
  last_interval = step - built_at;
  steps += std::max<std::int64_t>(last_interval, 1);
  ++builds;
  // How long a list lasts hangs on its one fastest particle, so a single interval is too noisy to go by.
  constexpr std::int64_t builds_between_changes = 3;
  if (builds < builds_between_changes || loads.empty()) return;

  // A list's entries grow with the volume within its reach, and the time that it lasts with the skin.
  const double interval = static_cast<double>(steps) / static_cast<double>(builds);
  const auto cycles_per_step = [&](double factor) {
    double cycles = 0;
    for (const Load& load : loads) {
      const double entries = load.entries * std::pow((load.cutoff + factor * width) / (load.cutoff + width), dimension);
      const double idle_particles =
          build_cost.idle_particles * std::min(1.0, load.particles / build_cost.particles_to_fill);
      const double build =
          (load.particles + idle_particles) * build_cost.for_each_particle + entries * build_cost.for_each_entry;
      cycles += entries * load.cycles_per_entry + build / std::max(1.0, factor * interval);
    }
    return cycles;
  };

  // That model holds only near the present width. The first factor wins a tie, so that the width then stays.
  constexpr std::array factors = {1.0, 0.7, 0.8, 0.9, 1.1, 1.25, 1.5};
  const double best_factor = std::ranges::min(factors, {}, cycles_per_step);
  const double longest_cutoff = std::ranges::max(loads, {}, &Load::cutoff).cutoff;
  width = std::clamp(width * best_factor, 0.01 * longest_cutoff, longest_cutoff);
  builds = 0;
  steps = 0;
}

}  // namespace pdsl::runtime
