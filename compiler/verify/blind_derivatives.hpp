#pragma once
// `diff` follows assignments, and takes what an update left in a quantity as a constant. So `diff(U, EPSILON)` is zero
// even where the update that gives `U` depends on `EPSILON`. These functions warn of that.

#include "compiler/syntax/diagnostics.hpp"
#include "compiler/verify/program.hpp"

namespace pdsl::verify {

/// Looks through a program that has no errors.
void warn_of_blind_derivatives(const Program& program, syntax::Diagnostics& diagnostics);
/// Looks through an expression of the host's, which is for a particle of `type` or for none.
void warn_of_blind_derivatives(const Program& program, const Node& query, int type, syntax::Diagnostics& diagnostics);

}  // namespace pdsl::verify
