#pragma once

#include "runtime-core/device/space.hpp"

namespace pdsl::runtime {

/// These are Device::sort and Device::scan, on a team of threads. `ranks` is scratch memory, one for each key.
void counting_sort(const Index* keys, std::int64_t count, std::int64_t bins, Index* order, Index* starts, Index* ranks,
                   int team);
void exclusive_sums(std::int64_t* counts, std::int64_t count, int team);

}  // namespace pdsl::runtime
