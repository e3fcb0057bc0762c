#pragma once

#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

/// Some particles of this rank, in the coordinates of a Chart.
struct Sample {
  std::vector<double> coordinates;  ///< These go particle by particle.
  abi::Words ids;
};

/// Gives cuts that leave each rank as many of the sampled particles as any other. It is collective.
///
/// This is recursive coordinate bisection. The ranks are halved, their particles are divided in the same ratio across
/// the direction in which they spread the most, and each half is then treated alike.
std::vector<Cut> bisect(Ranks& ranks, const Chart& chart, const Sample& own);

}  // namespace pdsl::runtime
