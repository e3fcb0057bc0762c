#pragma once

#include <cstddef>

namespace pdsl::runtime {

/// Gives how many bytes are still free on the machine, and in this process's control group.
std::size_t free_memory();

/// Gives how many bytes this process could hold in all before the system ends it: what it has, and what is still free.
std::size_t memory_within_reach();

}  // namespace pdsl::runtime
