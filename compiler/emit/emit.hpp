#pragma once
// From a plan to the source of a module.
//
// A kernel's values are spelled the same on every target, by value_printer.cpp, and a target's prelude says what the
// words mean: vectors on a CPU, scalars on a GPU. What differs is the order of the statements and the code round them.
// That is the business of a dialect, in cpu/ or gpu/.

#include "compiler/common/target.hpp"
#include "compiler/ir/optimise.hpp"
#include "compiler/plan/plan.hpp"

namespace pdsl::emit {

/// Any plan can be printed for any target, and is fastest if it was made with these.
ir::Tradeoffs tradeoffs_of(Target target);

ModuleSource source(const plan::Plan& plan, Target target);

}  // namespace pdsl::emit
