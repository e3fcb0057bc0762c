#pragma once
// An `insert` has two halves. The filter's kernel asks for a particle, with a record of all that the block takes from
// there. When the step ends, the block runs as a kernel of its own on the new particles alone.

#include <map>
#include <vector>

#include "compiler/lower/expander.hpp"

namespace pdsl::lower {

/// What the block of an `insert` is handed, as values of the kernel that asks.
struct BirthInputs {
  std::map<int, Values> inherited;  ///< The key is a quantity of the new particle.
  std::vector<Capture> captures;
};

/// Asks for the particle of an `insert` where `is_wanted` holds. The block gets its kernel when it is first asked for.
void request_birth(Context& context, Builder& b, const Node& insertion, Value is_wanted, const BirthInputs& inputs);

}  // namespace pdsl::lower
