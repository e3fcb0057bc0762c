#pragma once

#include "compiler/emit/value_printer.hpp"

namespace pdsl::emit {

/// Prints a loop over neighbours or groups, with its sums and checks.
void print_loop(ValuePrinter& values, int loop, bool is_for_cpu);

/// Asks for the shares that later loops will fetch, so that they arrive while a CPU is in the first.
void print_prefetch_of_shares(ValuePrinter& values);

}  // namespace pdsl::emit
