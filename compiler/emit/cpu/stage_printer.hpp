#pragma once
// Prints the stages of a loop, in which each statement is done for several rows. A variable is an array over those.

#include "compiler/emit/cpu/schedule.hpp"
#include "compiler/emit/value_printer.hpp"

namespace pdsl::emit::cpu {

/// Declares an unnamed struct with a member for each value.
std::string struct_of(const ValuePrinter& printer, const Values& values);

/// Where a loop's rows come from. See Batches in the prelude.
struct RowSource {
  std::string type;
  std::string expression;
};

Lines print_stages(const plan::Plan& plan, const ir::Kernel& kernel, const LoopSchedule& schedule,
                   const RowSource& source);

}  // namespace pdsl::emit::cpu
