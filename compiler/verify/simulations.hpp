#pragma once

#include "compiler/verify/checker.hpp"

namespace pdsl::verify {

/// Adds the unit's simulations to the program, each filter cut into segments at its updates and calls.
void check_simulations(Session& session);

}  // namespace pdsl::verify
