#pragma once

#include <random>
#include <string>

#include "emulator.hpp"

namespace pdsl::emulator {

struct Shape {
  unsigned blocks = 0;
  unsigned threads = 0;
  int warp = 0;
  bool overlaps = false;  ///< With this, two blocks run at the same time, each on a thread of the host.
};

/// Runs a kernel's blocks, and the threads of each, in a shuffled order. Gives what went wrong, or nothing.
std::string run_grid(const Shape& shape, const Task& thread, std::minstd_rand& random);

}  // namespace pdsl::emulator
