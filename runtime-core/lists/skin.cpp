#include "runtime-core/lists/skin.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace pdsl::runtime {

void Skin::tune(std::int64_t step, std::span<const Load> loads, int dimension, bool is_gpu) {
  constexpr std::int64_t builds_between_changes = 3;
  steps += std::max<std::int64_t>(step - built_at, 1);
  if (++builds < builds_between_changes || loads.empty()) return;

  // Cycles of a build, fitted to Lennard-Jones and WCA fluids. A GPU also idles while the host waits for it.
  const double for_particle = is_gpu ? 900 : 400;
  const double idle_particles = is_gpu ? 500 : 0;
  const double for_entry = is_gpu ? 12 : 5;
  const double interval = static_cast<double>(steps) / static_cast<double>(builds);
  const auto cycles_per_step = [&](double factor) {
    double cycles = 0;
    for (const Load& load : loads) {
      const double entries = load.entries * std::pow((load.cutoff + factor * width) / (load.cutoff + width), dimension);
      cycles +=
          entries * load.cycles_per_entry +
          ((load.particles + idle_particles) * for_particle + entries * for_entry) / std::max(1.0, factor * interval);
    }
    return cycles;
  };
  constexpr std::array factors = {1.0, 0.7, 0.8, 0.9, 1.1, 1.25, 1.5};
  const double longest = std::ranges::max(loads, {}, &Load::cutoff).cutoff;
  width = std::clamp(width * std::ranges::min(factors, {}, cycles_per_step), 0.01 * longest, longest);
  builds = steps = 0;
}

}  // namespace pdsl::runtime
