#pragma once
// Refuses a model whose pair loops would leave the range of a float. An overflow mostly shows as a sum that is not
// finite, and a kernel reports that. An underflow, or an overflow in a divisor, would only make a force zero.

#include "compiler/lower/lower.hpp"

namespace pdsl::lower {

/// What the state of a run tells of the numbers that its loops read. At compile time there is none of this.
struct StateSizes {
  std::function<abi::Word(int slot)> global;
  std::function<double(const std::string& name)> largest_of_quantity;
  std::function<double(int number)> largest_of_table;
  /// This is how far a particle usually is from the nearest other. Loops over all pairs have no cutoff to go by.
  std::function<double()> spacing;
};

/// Takes a plan from `plan_arithmetic`. Throws LocatedError.
void check_float_range(const verify::Program& source, const plan::Plan& plan, const StateSizes* state = nullptr);

}  // namespace pdsl::lower
