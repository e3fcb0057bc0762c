#pragma once
// What CUDA and HIP have in common, under the names that PDSL_STAND_IN gives.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): the names are the vendors'

#include <math.h>  // NOLINT(modernize-deprecated-headers): device code calls these without std::

#include <cstdlib>
#include <cstring>

#include "emulator.hpp"

#define PDSL_EMULATED
#define __global__
#define __device__
#define __host__
#define __forceinline__ inline
#define __launch_bounds__(threads)
#define __shared__ static

struct dim3 {
  explicit dim3(unsigned size) : x(size) {}
  unsigned x;
};
#define threadIdx dim3(pdsl::emulator::place().thread)
#define blockIdx dim3(pdsl::emulator::place().block)
#define blockDim dim3(pdsl::emulator::place().threads)
#define warpSize (pdsl::emulator::place().warp)

inline void __syncthreads() { pdsl::emulator::barrier(); }
inline double __longlong_as_double(long long x) { return __builtin_bit_cast(double, x); }
inline long long __double_as_longlong(double x) { return __builtin_bit_cast(long long, x); }
inline double rsqrt(double x) { return 1 / sqrt(x); }
#define cospi(x) cos(M_PI*(x))
inline unsigned long long atomicMin(unsigned long long* word, unsigned long long value) {
  unsigned long long now = 0;
  std::memcpy(&now, word, sizeof now);
  if (value < now) std::memcpy(word, &value, sizeof value);
  return now;
}

namespace pdsl::emulator {

template <class Value>
Value shuffled(Value value, int flip) {
  return __builtin_bit_cast(Value, shuffle_xor(__builtin_bit_cast(std::uint64_t, value), flip));
}

template <class... Parameters>
Status launch_with(void (*kernel)(Parameters...), dim3 blocks, dim3 threads, const Stream* stream,
                   Parameters... arguments) {
  return launch(stream, blocks.x, threads.x, (sizeof(Parameters) + ... + 0), task_of([=] { kernel(arguments...); }));
}

struct Properties {
  const char* name = "emulated on the CPU";
  const char* gcnArchName = traits().migration ? "gfx90a:xnack+" : "gfx90a:xnack-";
  int major = 8;
  int minor = 0;
  int multiProcessorCount = 1;
  int managedMemory = traits().migration ? 1 : 0;
  int concurrentManagedAccess = traits().concurrent_access ? 1 : 0;
  std::size_t totalGlobalMem = std::size_t{16} << 30;  // `memory` is what other jobs have left of this.
};

}  // namespace pdsl::emulator

using PDSL_STAND_IN(Error_t) = pdsl::emulator::Status;
using PDSL_STAND_IN(Stream_t) = pdsl::emulator::Stream*;
constexpr auto PDSL_STAND_IN(Success) = pdsl::emulator::success;
constexpr auto PDSL_STAND_IN(ErrorInsufficientDriver) = pdsl::emulator::no_driver;
constexpr auto PDSL_STAND_IN(ErrorNoDevice) = pdsl::emulator::no_device;
constexpr auto PDSL_STAND_IN(ErrorInvalidDevice) = pdsl::emulator::invalid_device;
constexpr auto PDSL_STAND_IN(ErrorInvalidDeviceFunction) = pdsl::emulator::invalid_function;
constexpr unsigned PDSL_STAND_IN(StreamNonBlocking) = 1;
constexpr unsigned PDSL_STAND_IN(MemAttachGlobal) = 1;
constexpr int PDSL_STAND_IN(MemcpyDefault) = 4;

inline auto PDSL_STAND_IN(GetErrorString)(pdsl::emulator::Status status) { return describe(status); }
inline auto PDSL_STAND_IN(SetDevice)(int device) {
  return device == 0 ? pdsl::emulator::success : pdsl::emulator::invalid_device;
}
inline auto PDSL_STAND_IN(GetDeviceCount)(int* count) {
  *count = 1;
  const pdsl::emulator::Traits traits = pdsl::emulator::traits();
  return !traits.has_driver   ? pdsl::emulator::no_driver
         : !traits.has_device ? pdsl::emulator::no_device
                              : pdsl::emulator::success;
}
inline auto PDSL_STAND_IN(GetDeviceProperties)(pdsl::emulator::Properties* properties, int device) {
  *properties = {};
  return PDSL_STAND_IN(SetDevice)(device);
}
inline auto PDSL_STAND_IN(StreamCreateWithFlags)(pdsl::emulator::Stream** stream, unsigned /*flags*/) {
  *stream = pdsl::emulator::make_stream();
  return pdsl::emulator::success;
}
inline auto PDSL_STAND_IN(StreamSynchronize)(pdsl::emulator::Stream* /*stream*/) {
  return pdsl::emulator::synchronise();
}
inline auto PDSL_STAND_IN(StreamDestroy)(pdsl::emulator::Stream* stream) {
  delete stream;
  return pdsl::emulator::success;
}
inline auto PDSL_STAND_IN(Malloc)(void** memory, std::size_t bytes) {
  return pdsl::emulator::allocate(memory, bytes, false);
}
inline auto PDSL_STAND_IN(MallocManaged)(void** memory, std::size_t bytes, unsigned /*flags*/) {
  return pdsl::emulator::allocate(memory, bytes, true);
}
inline auto PDSL_STAND_IN(Free)(void* memory) { return pdsl::emulator::release(memory); }
inline auto PDSL_STAND_IN(MemPrefetchAsync)(const void* memory, std::size_t bytes, int /*device*/,
                                            pdsl::emulator::Stream* /*stream*/) {
  return pdsl::emulator::prefetch(memory, bytes);
}
inline auto PDSL_STAND_IN(MemcpyAsync)(void* to, const void* from, std::size_t bytes, int /*kind*/,
                                       pdsl::emulator::Stream* /*stream*/) {
  return pdsl::emulator::copy(to, from, bytes);
}

namespace pdsl::emulator {
inline thread_local Status last_launch = success;
}
inline auto PDSL_STAND_IN(GetLastError)() {
  const pdsl::emulator::Status status = pdsl::emulator::last_launch;
  pdsl::emulator::last_launch = pdsl::emulator::success;
  return status;
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
