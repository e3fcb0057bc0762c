#pragma once

#include "runtime-core/device/device.hpp"

namespace pdsl::runtime {

/// Opens the processor, on `threads` threads, or with 0 on as many as OpenMP offers.
std::unique_ptr<Device> open_cpu(int threads);

}  // namespace pdsl::runtime
