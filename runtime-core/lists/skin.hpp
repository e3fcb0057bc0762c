#pragma once

#include <cstdint>
#include <span>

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

  /// Notes that the lists went stale at `step`, and now and then moves the width toward the cheapest.
  void tune(std::int64_t step, std::span<const Load> loads, int dimension, bool is_gpu);

  double width = -1;  ///< Negative until it is first chosen.
  std::int64_t built_at = 0;
  std::int64_t last_interval = 0;
  std::int64_t builds = 0;  ///< Since the width last changed.
  std::int64_t steps = 0;
};

}  // namespace pdsl::runtime
