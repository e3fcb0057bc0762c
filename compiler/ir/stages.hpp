#pragma once

#include "compiler/ir/kernel.hpp"

namespace pdsl::ir {

/// Whether a result is so long in coming that a CPU needs other work meanwhile.
bool is_slow(Op op);

/// How many rows of a loop 32 registers can hold at once.
int rows_that_fit(const Kernel& kernel, int loop);

/// A loop's body, cut after each level of slow operations, so that a CPU can overlap those of many rows.
struct Stages {
  int count = 1;
  std::vector<int> of;        ///< By value, or -1 outside the loop. Sums and checks are in the last stage.
  std::vector<bool> crosses;  ///< By value: whether a later stage uses it.
};

Stages cut_into_stages(const Kernel& kernel, int loop);

}  // namespace pdsl::ir
