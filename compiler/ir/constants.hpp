#pragma once
// Values that are worked out before a run: defaults and cutoffs.

#include <variant>

#include "compiler/ir/program.hpp"

namespace pdsl::ir {

/// The value of a constant expression, or the index of a global that it needs and that has none.
std::variant<abi::Words, int> evaluate_constant(const verify::Program& source, const Constants& known,
                                                const verify::Node& node);

/// `given`, with every default added that can be worked out. Throws LocatedError if defaults form a cycle.
Constants with_defaults(const verify::Program& source, Constants given);

/// The cutoff of an interaction, or as above. Throws LocatedError unless it is positive.
std::variant<double, int> evaluate_cutoff(const verify::Program& source, const Constants& known, int interaction);

}  // namespace pdsl::ir
