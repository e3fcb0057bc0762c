#pragma once
// The emulator's stand-in for HIP 6's runtime.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): the names are the vendor's

#define PDSL_STAND_IN(name) hip##name

#include "../host_stand_in.hpp"

using hipDeviceProp_t = pdsl::emulator::Properties;
using hipModule_t = const pdsl::emulator::Function*;
using hipFunction_t = const pdsl::emulator::Function*;
constexpr auto hipErrorOutOfMemory = pdsl::emulator::out_of_memory;
constexpr auto hipErrorNoBinaryForGpu = pdsl::emulator::wrong_architecture;
constexpr unsigned hipHostMallocMapped = 2;
constexpr int hipMemAdviseSetCoarseGrain = 100;
constexpr void* HIP_LAUNCH_PARAM_BUFFER_POINTER = &pdsl::emulator::buffer_follows;
constexpr void* HIP_LAUNCH_PARAM_BUFFER_SIZE = &pdsl::emulator::size_follows;
constexpr void* HIP_LAUNCH_PARAM_END = nullptr;

inline auto hipRuntimeGetVersion(int* version) {
  *version = 60'000'000;
  return hipSuccess;
}
inline auto hipGetDevice(int* device) {
  *device = 0;
  return hipSuccess;
}
inline auto hipHostMalloc(void** memory, std::size_t bytes, unsigned /*flags*/) {
  return allocate(memory, bytes, pdsl::emulator::MemoryKind::pinned);
}
inline auto hipHostFree(void* memory) { return hipFree(memory); }
inline auto hipMemAdvise(const void* memory, std::size_t bytes, int advice, int /*device*/) {
  if (advice == hipMemAdviseSetCoarseGrain && memory == pdsl::emulator::without_advice)
    pdsl::emulator::without_advice = nullptr;
  return pdsl::emulator::check_managed(memory, bytes);
}
inline auto hipModuleLoadData(hipModule_t* module, const void* code) {
  *module = static_cast<hipModule_t>(code);
  return hipSuccess;
}
inline auto hipModuleUnload(hipModule_t /*module*/) { return hipSuccess; }
constexpr auto hipModuleGetFunction = pdsl::emulator::find_function;
inline auto hipModuleLaunchKernel(hipFunction_t function, unsigned blocks, unsigned /*y*/, unsigned /*z*/,
                                  unsigned threads, unsigned /*y*/, unsigned /*z*/, unsigned /*shared_bytes*/,
                                  hipStream_t stream, void** /*pointers*/, void** settings) {
  // A real GPU would run on fine-grained memory, but perhaps without its caches.
  if (pdsl::emulator::without_advice != nullptr) return pdsl::emulator::invalid_value;
  return launch_function(function, blocks, threads, stream, settings);
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
