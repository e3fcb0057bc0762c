#pragma once

#include "compiler/emit/value_printer.hpp"

namespace pdsl::emit {

/// Prints a loop over neighbours or groups, with its sums and checks.
void print_loop(ValuePrinter& values, int loop, bool is_for_cpu);

}  // namespace pdsl::emit
