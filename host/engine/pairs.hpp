#pragma once

#include "host/engine/engine.hpp"
#include "pdsl/simulation.hpp"

namespace pdsl::host {

/// Gives every rank the pairs of all ranks. It is collective.
Pairs pairs_of(Engine& engine, int interaction);

}  // namespace pdsl::host
