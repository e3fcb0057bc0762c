#pragma once
// The passes that only the kernel of a neighborhood needs. Each is in the file of its name, in passes/.
//
// The kernel's first loop goes through the list, and keeps the neighbours that are inside the cutoff. The lowering then
// has one loop over those for each depth of reductions, which all the reductions at that depth share. Such a loop is an
// index, as in a formula, and says nothing yet of an order: its rows may well use what it reduces to. Only the
// outermost reads the neighbours. An inner one takes their values with `at_row`.
//
// All other passes work on that form, and differentiation has rules for it. Last, the kernel is split into passes over
// the neighbours, each of which needs only what the earlier ones have found. Tersoff's potential gets these:
//
//   for each b:             stage the distance, the direction and the switch
//   for each b, and each c: sum the bond's zeta
//   for each b:             sum the energy, and stage its slope by zeta
//   for each b, and each c: hand that slope back to what was staged for b and for c
//   for each b:             hand those back to the separation, and leave the force on the edge

#include "compiler/ir/kernel.hpp"

namespace pdsl::ir {

/// Moves what an inner loop computes from its own neighbour alone to the outermost loop, where it is computed once.
void lift_row_values(Kernel& kernel);

/// Where the terms of a double sum are the same for (b, c) and (c, b), takes each once and doubles the total.
void halve_symmetric_sums(Kernel& kernel);

/// Makes each `slope` a `derivative`.
void ask_for_slopes(Kernel& kernel);

/// Gives the loops an order in which they can run.
void split_into_passes(Kernel& kernel);

/// These count what a kernel that has been split keeps of each edge, and what it leaves for the neighbour.
int staged_columns(const Kernel& kernel);
int edge_fields(const Kernel& kernel);

}  // namespace pdsl::ir
