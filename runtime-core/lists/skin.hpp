#pragma once

#include <optional>
#include <span>

#include "runtime-core/device/device.hpp"

namespace pdsl::runtime {

/// How much farther than its cutoff a list reaches. It is tuned from counts and never from a clock, since it changes
/// the order of sums and a run must repeat bit for bit.
struct Skin {
  /// What one list cost at its last build.
  struct Load {
    double cutoff;
    double particles;
    double entries;
    double cycles_per_entry;
  };

  /// Notes that the lists ran out at `step`, and now and then moves the width toward the cheapest.
  void tune(std::int64_t step, std::span<const Load> loads, int dimension, const BuildCost& build_cost);

  /// In a solid the lists may never run out, and `tune` would then never be asked. So lists that last long are built
  /// again with a thinner skin. This gives the age at which that pays, which is no less than `least_age_to_thin`.
  std::optional<std::int64_t> age_to_thin(std::span<const Load> loads, int dimension,
                                          const BuildCost& build_cost) const;
  std::int64_t least_age_to_thin() const;
  void thin(std::int64_t step, std::span<const Load> loads);

  /// Notes that events have ended lists which still held. Some of the skin was then wasted, so it gets a little
  /// thinner. If that goes too far, the lists run out, and `tune` takes it back.
  void note_early_build(std::int64_t step, std::span<const Load> loads);

  double width = -1;  ///< This is negative until it is first chosen.
  std::int64_t built_at = 0;
  std::int64_t last_interval = 0;  ///< The lists before these lasted so many time steps.
  // These two count from when the width was last chosen.
  std::int64_t builds = 0;
  std::int64_t steps = 0;
};

}  // namespace pdsl::runtime
