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

/// Goes from a place of random draws one branch further. The constants are those of SplitMix64.
inline abi::Word extend_place(abi::Word place, abi::Word branch) {
  abi::Word mixed = (place ^ (place >> 29)) * 0xBF58476D1CE4E5B9 + branch + 0x9E3779B97F4A7C15;
  mixed = (mixed ^ (mixed >> 32)) * 0x94D049BB133111EB;
  return mixed ^ (mixed >> 31);
}

}  // namespace pdsl::ir
