#pragma once

#include <span>

#include "tests/ptx/memory.hpp"

namespace pdsl::ptx {

/// What a launch did, summed over its warps. A warp's instruction counts once, however many lanes take part.
struct Counts {
  std::int64_t warps = 0;
  std::int64_t instructions = 0;
  std::int64_t fp64_operations = 0;
  std::int64_t lines = 0;  ///< Each access to global or local memory counts the 128-byte lines that it touches.
};

struct Grid {
  const Program& program;
  const Kernel& kernel;
  unsigned blocks;
  unsigned threads;
  std::span<const std::byte> parameters;
  GlobalMemory& memory;
};

/// Runs the blocks one after another. Throws Fault, with the kernel's name and the line of its PTX.
Counts run(const Grid& grid);

}  // namespace pdsl::ptx
