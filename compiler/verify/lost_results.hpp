#pragma once

#include "compiler/syntax/diagnostics.hpp"
#include "compiler/verify/program.hpp"

namespace pdsl::verify {

/// Warns where a step overwrites, unread, what an update gave, or where an update overwrites what was just assigned.
/// The program has no errors.
void warn_of_lost_results(const Program& program, syntax::Diagnostics& diagnostics);

}  // namespace pdsl::verify
