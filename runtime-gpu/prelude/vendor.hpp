#pragma once
// The few ways in which the device code of CUDA and HIP differs. PDSL_CUDA or PDSL_HIP says which this is.

// NVRTC and hipRTC have their headers built in.
#ifdef PDSL_HIP
#ifndef __HIPCC_RTC__
#include <hip/hip_runtime.h>
#endif
#define PDSL_TARGET "hip"
#else
#ifdef __CUDACC_RTC__
#define __builtin_memcpy memcpy
#else
#include <cuda_runtime.h>
#endif
#define PDSL_TARGET "cuda"
#endif

#define PDSL_INLINE __device__ __forceinline__
#define PDSL_COLD __device__ __forceinline__
#define PDSL_DATA static __device__ const
#ifdef PDSL_EMULATED
#define PDSL_UNROLL
#define PDSL_DO_NOT_UNROLL
#else
#define PDSL_UNROLL _Pragma("unroll")
#define PDSL_DO_NOT_UNROLL _Pragma("unroll 1")
#endif

// Unless it is told how many blocks must fit a multiprocessor, NVIDIA's assembler aims at many. To that end it spills,
// and it puts each load of a bundle back just before its use. On HIP a second bound would mean something else.
#if defined(PDSL_HIP) || defined(PDSL_EMULATED)
#define PDSL_LAUNCH_BOUNDS(blocks) __launch_bounds__(abi::gpu_block_threads)
#elif defined(PDSL_ANY_REGISTERS)  // pdslc compiles again with this if a kernel has spilled.
#define PDSL_LAUNCH_BOUNDS(blocks) __launch_bounds__(abi::gpu_block_threads, 1)
#else
#define PDSL_LAUNCH_BOUNDS(blocks) __launch_bounds__(abi::gpu_block_threads, blocks)
#endif

#include <cstdint>

namespace pdsl::gpu {

PDSL_INLINE std::int64_t thread_index() { return std::int64_t{blockIdx.x} * blockDim.x + threadIdx.x; }

/// Gives the value of the lane whose number differs by `flip`. Every lane of the warp must come.
template <class Value>
PDSL_INLINE Value exchange_lanes(Value value, int flip) {
#ifdef PDSL_HIP
  return __shfl_xor(value, flip);
#else
  return __shfl_xor_sync(~0U, value, flip);
#endif
}

/// Gives an array in the block's shared memory. There is one for each type and length.
template <class Element, int length>
PDSL_INLINE Element* shared_array() {
#ifdef PDSL_EMULATED
  static char key = 0;
  return static_cast<Element*>(emulator::shared_memory(&key, length * sizeof(Element)));
#else
  __shared__ Element elements[length];
  return elements;
#endif
}

/// Lowers a word atomically, and gives what it was.
PDSL_INLINE std::uint64_t lower_to(std::uint64_t* word, std::uint64_t value) {
  return atomicMin(reinterpret_cast<unsigned long long*>(word), static_cast<unsigned long long>(value));
}

/// Adds to a word atomically, and gives what it was.
PDSL_INLINE std::uint64_t add_to(std::uint64_t* word, std::uint64_t value) {
  return atomicAdd(reinterpret_cast<unsigned long long*>(word), static_cast<unsigned long long>(value));
}

// These two are for a word that other threads may write at the same time. In CUDA, a volatile access is a relaxed one.
template <class Word>
PDSL_INLINE Word load_relaxed(const Word* word) {
#if defined(PDSL_HIP) || defined(PDSL_EMULATED)
  return __atomic_load_n(word, __ATOMIC_RELAXED);
#else
  return *static_cast<const volatile Word*>(word);
#endif
}
template <class Word>
PDSL_INLINE void store_relaxed(Word* word, Word value) {
#if defined(PDSL_HIP) || defined(PDSL_EMULATED)
  __atomic_store_n(word, value, __ATOMIC_RELAXED);
#else
  *static_cast<volatile Word*>(word) = value;
#endif
}

}  // namespace pdsl::gpu
