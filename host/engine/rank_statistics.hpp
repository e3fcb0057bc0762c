#pragma once

#include "pdsl/simulation.hpp"
#include "runtime-core/state/state.hpp"

namespace pdsl::host {

/// Is collective. Fills in what the statistics say of all ranks, from this one's traffic during its time steps.
void add_figures_of_ranks(const runtime::State& state, const runtime::Traffic& own, Statistics& statistics);

}  // namespace pdsl::host
