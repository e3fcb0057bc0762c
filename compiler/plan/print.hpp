#pragma once
// A plan as text, for people to read.

#include "compiler/plan/effects.hpp"

namespace pdsl::plan {

/// Writes the packs, the lists and the steps, each step with its effects.
std::string print(const Plan& plan);
/// Writes the IR of every kernel.
std::string print_kernels(const Plan& plan);

std::string print(const Plan& plan, const Step& step);
std::string print(const Plan& plan, const Location& location);

}  // namespace pdsl::plan
