#pragma once

#include <random>
#include <string>

#include "emulator.hpp"

namespace pdsl::emulator {

/// Runs a kernel's blocks, and the threads of each, in a shuffled order. Gives what went wrong, or nothing.
std::string run_grid(unsigned blocks, unsigned threads, int warp, const Task& thread, std::minstd_rand& random);

}  // namespace pdsl::emulator
