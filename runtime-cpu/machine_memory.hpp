#pragma once

#include <cstddef>

namespace pdsl::runtime {

/// Gives how many bytes this process could hold in all before the system ends it: what it has, and what is still free
/// on the machine and in its control group.
std::size_t memory_within_reach();

}  // namespace pdsl::runtime
