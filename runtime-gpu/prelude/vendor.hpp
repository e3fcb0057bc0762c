#pragma once
// The few ways in which CUDA and HIP differ. PDSL_CUDA or PDSL_HIP says which this is.

#ifdef PDSL_HIP
#include <hip/hip_runtime.h>
#define PDSL_TARGET "hip"
#define PDSL_API(name) hip##name
#else
#include <cuda_runtime.h>
#define PDSL_TARGET "cuda"
#define PDSL_API(name) cuda##name
#endif

#ifdef PDSL_EMULATED
#define PDSL_IS_EMULATED true
#else
#define PDSL_IS_EMULATED false
#endif

// The build names its architectures, joined by "+".
#ifdef PDSL_ARCHITECTURES
#define PDSL_QUOTE(text) #text
#define PDSL_QUOTE_VALUE(macro) PDSL_QUOTE(macro)
#define PDSL_ARCHITECTURE_LIST PDSL_QUOTE_VALUE(PDSL_ARCHITECTURES)
#else
#define PDSL_ARCHITECTURE_LIST ""
#endif

#define PDSL_INLINE __device__ __forceinline__
#define PDSL_COLD __device__ __forceinline__
#ifdef PDSL_EMULATED
#define PDSL_UNROLL
#else
#define PDSL_UNROLL _Pragma("unroll")
#endif

#include <cstdint>

namespace pdsl::gpu {

using Stream = PDSL_API(Stream_t);
using Status = PDSL_API(Error_t);

/// This is a multiple of every vendor's warp.
constexpr int block_threads = 128;

/// Starts at least `threads` threads.
template <class... Arguments>
Status start(void (*kernel)(Arguments...), std::int64_t threads, Stream stream, Arguments... arguments) {
  const dim3 blocks(static_cast<unsigned>((threads + block_threads - 1) / block_threads));
#ifdef PDSL_HIP
  hipLaunchKernelGGL(kernel, blocks, dim3(block_threads), 0, stream, arguments...);
  return hipGetLastError();
#else
  void* pointers[] = {&arguments...};
  return cudaLaunchKernel(kernel, blocks, dim3(block_threads), pointers, 0, stream);
#endif
}

__device__ inline std::int64_t thread_index() { return std::int64_t{blockIdx.x} * blockDim.x + threadIdx.x; }

/// Gives the value of the lane whose number differs by `flip`. Every lane of the warp must come.
template <class Value>
__device__ inline Value exchange_lanes(Value value, int flip) {
#ifdef PDSL_HIP
  return __shfl_xor(value, flip);
#else
  return __shfl_xor_sync(~0U, value, flip);
#endif
}

/// Lowers a word atomically, and gives what it was.
__device__ inline std::uint64_t lower_to(std::uint64_t* word, std::uint64_t value) {
  return atomicMin(reinterpret_cast<unsigned long long*>(word), static_cast<unsigned long long>(value));
}

}  // namespace pdsl::gpu
