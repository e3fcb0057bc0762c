#pragma once
// How many kernels and memsets a library starts depends on its version, the GPU and the size. So they are counted as
// they happen: the linker's --wrap sends each call of the runtime that starts one through a function of this file.
// NOLINTBEGIN(bugprone-reserved-identifier): the names are the linker's.

#include "runtime-gpu/api.hpp"

#ifdef PDSL_EMULATED
namespace pdsl::gpu {
inline std::int64_t& launches_of_thread() { return emulator::launches_of_libraries(); }
}  // namespace pdsl::gpu
#else
namespace pdsl::gpu {
inline std::int64_t& launches_of_thread() {
  thread_local std::int64_t count = 0;
  return count;
}
}  // namespace pdsl::gpu

// The real function is weak, since not every version of the runtime has it. CMakeLists.txt lists the same names.
#define PDSL_TALLY(name, parameters, arguments)                                \
  extern "C" __attribute__((weak)) pdsl::gpu::Status __real_##name parameters; \
  extern "C" pdsl::gpu::Status __wrap_##name parameters {                      \
    ++pdsl::gpu::launches_of_thread();                                         \
    return __real_##name arguments;                                            \
  }
#define PDSL_TALLY_LAUNCH(name)                                                                                        \
  PDSL_TALLY(                                                                                                          \
      name, (const void* kernel, dim3 blocks, dim3 threads, void** pointers, size_t shared, pdsl::gpu::Stream stream), \
      (kernel, blocks, threads, pointers, shared, stream))
#define PDSL_TALLY_MEMSET(name) \
  PDSL_TALLY(name, (void* memory, int value, size_t bytes, pdsl::gpu::Stream stream), (memory, value, bytes, stream))

#ifdef PDSL_HIP
PDSL_TALLY_LAUNCH(hipLaunchKernel)
PDSL_TALLY_MEMSET(hipMemsetAsync)
#else
PDSL_TALLY_LAUNCH(cudaLaunchKernel)
PDSL_TALLY_LAUNCH(__cudaLaunchKernel)
PDSL_TALLY(cudaLaunchKernelExC, (const void* launch, const void* kernel, void** pointers), (launch, kernel, pointers))
PDSL_TALLY_MEMSET(cudaMemsetAsync)
#endif
#endif
// NOLINTEND(bugprone-reserved-identifier)
