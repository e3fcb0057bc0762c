#pragma once

#include "compiler/syntax/diagnostics.hpp"
#include "compiler/verify/program.hpp"

namespace pdsl::verify {

/// Proves that in `init` and in every step each update is met and no waits form a cycle, or reports the first failure.
void check_deadlocks(const Program& program, const Simulation& simulation, syntax::Diagnostics& diagnostics);

}  // namespace pdsl::verify
