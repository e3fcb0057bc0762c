#pragma once
// Neighbours found by trying every pair, which is what the lists are tested against.

#include <pdsl/pdsl.hpp>

namespace pdsl::test {

/// Sums 1 + id² over all images within a distance of 1 of each particle. Particle 2k is bonded to 2k + 1.
Ids brute_force(const Array& x, const Box& box, bool skips_bonds);

/// Counts the `others` within `cutoff` of each of `own`, in a cube that is more than twice as wide.
Ids count_within(const Array& own, const Array& others, double cutoff, double side);

}  // namespace pdsl::test
