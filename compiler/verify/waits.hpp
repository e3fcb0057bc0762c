#pragma once
// Who waits for whom in one step.

#include "compiler/syntax/diagnostics.hpp"
#include "compiler/verify/program.hpp"

namespace pdsl::verify {

/// For each party, the barriers that it has yet to pass.
using Waits = std::vector<std::vector<Arrival>>;

/// Appends the barriers of a filter that involve more than one party.
void add_waits(const Program& program, const Filter& filter, Waits& waits);

/// Lets every barrier happen that can. What is left is stuck, unless more parties arrive.
void resolve(const Program& program, Waits& waits);

/// Reports why the waits of a whole step cannot all end: a type that does not come, or a cycle. `when` names the step.
void explain(const Program& program, const Waits& waits, const std::string& when, syntax::Diagnostics& diagnostics);

}  // namespace pdsl::verify
