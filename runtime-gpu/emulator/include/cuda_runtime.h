#pragma once
// The emulator's stand-in for CUDA 12's runtime.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): the names are the vendor's

#define PDSL_STAND_IN(name) cuda##name
#define CUDART_VERSION 12000

#include <utility>

#include "stand_in.hpp"

using cudaDeviceProp = pdsl::emulator::Properties;
constexpr auto cudaErrorMemoryAllocation = pdsl::emulator::out_of_memory;
constexpr auto cudaErrorNoKernelImageForDevice = pdsl::emulator::wrong_architecture;

template <class Value>
Value __shfl_xor_sync(unsigned /*lanes*/, Value value, int flip) {
  return pdsl::emulator::shuffled(value, flip);
}

template <class... Parameters>
cudaError_t cudaLaunchKernel(void (*kernel)(Parameters...), dim3 blocks, dim3 threads, void** arguments,
                             std::size_t /*shared*/, cudaStream_t stream) {
  return [&]<std::size_t... index>(std::index_sequence<index...>) {
    return pdsl::emulator::launch_with(kernel, blocks, threads, stream, *static_cast<Parameters*>(arguments[index])...);
  }
  (std::index_sequence_for<Parameters...>());
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
