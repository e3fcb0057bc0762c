#pragma once
// The emulator's stand-in for CUDA 12's runtime.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): the names are the vendor's

#define PDSL_STAND_IN(name) cuda##name
#define CUDART_VERSION 12000

#include "host_stand_in.hpp"

using cudaDeviceProp = pdsl::emulator::Properties;
constexpr auto cudaErrorMemoryAllocation = pdsl::emulator::out_of_memory;
constexpr auto cudaErrorNoKernelImageForDevice = pdsl::emulator::wrong_architecture;
constexpr auto cudaErrorMisalignedAddress = pdsl::emulator::never_reported;
constexpr auto cudaErrorIllegalInstruction = pdsl::emulator::launch_failure;
constexpr auto cudaErrorUnsupportedPtxVersion = pdsl::emulator::never_reported;
constexpr unsigned cudaHostAllocMapped = 2;

inline auto cudaDriverGetVersion(int* version) {
  *version = CUDART_VERSION;
  return cudaSuccess;
}
inline auto cudaHostAlloc(void** memory, std::size_t bytes, unsigned /*flags*/) {
  return allocate(memory, bytes, pdsl::emulator::MemoryKind::pinned);
}
inline auto cudaFreeHost(void* memory) { return cudaFree(memory); }
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
