#pragma once
// An update of a neighborhood has three parts, which hand their values on in the work column:
// 1. A kernel goes through the neighbours of each centre. It finds what the centre gets, and leaves on each edge what
//    that neighbour gets.
// 2. The runtime adds up the edges that point at each particle, in a fixed order. So there are no atomics.
// 3. Each type reduces both into its targets, in a kernel that can be fused with what follows.

#include "compiler/lower/context.hpp"

namespace pdsl::lower {

/// Gives the first two parts, which are the steps of the update's barrier.
plan::Steps build_neighborhood(Context& context, const verify::Selection& selection);

/// Gives the third. See `build_update` for `begun_targets`.
Kernel collect_neighborhood(Context& context, const verify::Selection& selection, int type,
                            std::set<int>& begun_targets);

}  // namespace pdsl::lower
