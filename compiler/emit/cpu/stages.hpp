#pragma once

#include "compiler/emit/statements.hpp"

namespace pdsl::emit::cpu {

/// Says how many rows of a loop 32 registers can hold at once.
int rows_that_fit(const ir::Kernel& kernel, ir::LoopId loop);

/// Cuts a loop's body after each level of slow operations, so that a processor can overlap those of many rows. Gives
/// for each stage the values that it hands on to later ones. The last stage, which has the loop's results, hands on
/// none.
std::vector<Values> cut_into_stages(const ir::Kernel& kernel, ir::LoopId loop);

}  // namespace pdsl::emit::cpu
