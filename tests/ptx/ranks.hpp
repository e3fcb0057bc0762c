#pragma once

#include "tests/ptx/program.hpp"

namespace pdsl::ptx {

/// Gives a rank to each instruction from `first` on, which are those of one kernel or function.
///
/// An instruction ranks after all that lead to it, apart from the jump that closes a loop, and what follows a loop
/// ranks after all of that loop. So if the path of the lowest rank always runs, lanes wait for one another where they
/// can meet. The order of the text would not do, since it often has the end of a loop before its start.
void rank_instructions(std::vector<Instruction>& code, int first);

}  // namespace pdsl::ptx
