#pragma once
// What each pure operation means. Constant folding uses this, and the preludes must agree with it.

#include <optional>

#include "compiler/ir/kernel.hpp"

namespace pdsl::ir {

/// Gives the value of an instruction whose arguments, of type `operand`, are known, unless it needs a running
/// simulation.
std::optional<abi::Word> evaluate(const Instruction& instruction, MachineType operand, const abi::Words& args);

/// Gives the value of a number as people write one, such as `-2` or `N - 1`, before constants are folded, or else NaN.
double known_value(const Kernel& kernel, Value value);

}  // namespace pdsl::ir
