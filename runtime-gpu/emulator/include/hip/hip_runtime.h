#pragma once
// The emulator's stand-in for HIP's runtime.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): the names are the vendor's

#define PDSL_STAND_IN(name) hip##name

#include "../stand_in.hpp"

using hipDeviceProp_t = pdsl::emulator::Properties;
constexpr auto hipErrorOutOfMemory = pdsl::emulator::out_of_memory;
constexpr auto hipErrorNoBinaryForGpu = pdsl::emulator::wrong_architecture;

template <class Value>
Value __shfl_xor(Value value, int flip) {
  return pdsl::emulator::shuffled(value, flip);
}

template <class... Parameters>
void hipLaunchKernelGGL(void (*kernel)(Parameters...), dim3 blocks, dim3 threads, std::size_t /*shared*/,
                        hipStream_t stream, Parameters... arguments) {
  pdsl::emulator::last_launch = pdsl::emulator::launch_with(kernel, blocks, threads, stream, arguments...);
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
