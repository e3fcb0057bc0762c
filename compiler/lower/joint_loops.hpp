#pragma once
// Interactions that are updated together over the same pairs go through them in one loop, which loads each neighbour
// and finds its distance once.

#include "compiler/lower/context.hpp"

namespace pdsl::lower {

/// Says whether two interactions cover the same pairs, whatever values the globals are given.
bool cover_the_same_pairs(const verify::Interaction& one, const verify::Interaction& other);

/// Makes one kernel of those of two such updates, which have not been optimised. The second goes on from the totals of
/// the first.
Kernel join_updates(const plan::Plan& plan, Kernel first, Kernel second);

}  // namespace pdsl::lower
