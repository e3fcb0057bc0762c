#pragma once
// What device code sees of CUDA and HIP alike.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming,readability-non-const-parameter): the names
// and the signatures are the vendors'.

#include <math.h>  // NOLINT(modernize-deprecated-headers): device code calls these without std::

#include <cstring>

#include "emulator.hpp"

#define PDSL_EMULATED
#define __global__
#define __device__
#define __host__
#define __forceinline__ inline
#define __launch_bounds__(threads)

struct dim3 {
  explicit dim3(unsigned size) : x(size) {}
  unsigned x;
};
#define threadIdx dim3(pdsl::emulator::place().thread)
#define blockIdx dim3(pdsl::emulator::place().block)
#define blockDim dim3(pdsl::emulator::place().threads)
#define warpSize (pdsl::emulator::place().warp)

inline void __syncthreads() { pdsl::emulator::barrier(); }
inline double rsqrt(double x) { return 1 / sqrt(x); }
inline float rsqrtf(float x) { return 1 / sqrtf(x); }
#define cospi(x) cos(M_PI*(x))
inline float cospif(float x) { return static_cast<float>(cospi(x)); }
inline int __clz(int x) { return x == 0 ? 32 : __builtin_clz(x); }
inline int __popc(unsigned x) { return __builtin_popcount(x); }
inline unsigned __float_as_uint(float x) { return __builtin_bit_cast(unsigned, x); }
inline unsigned __funnelshift_l(unsigned low, unsigned high, unsigned by) {
  return static_cast<unsigned>((std::uint64_t{high} << 32 | low) << by % 32 >> 32);
}

inline unsigned atomicAdd(unsigned* word, unsigned value) { return __atomic_fetch_add(word, value, __ATOMIC_RELAXED); }
inline unsigned long long atomicAdd(unsigned long long* word, unsigned long long value) {
  return __atomic_fetch_add(word, value, __ATOMIC_RELAXED);
}
inline unsigned atomicExch(unsigned* word, unsigned value) {
  return __atomic_exchange_n(word, value, __ATOMIC_RELAXED);
}
inline unsigned long long atomicMin(unsigned long long* word, unsigned long long value) {
  unsigned long long now = __atomic_load_n(word, __ATOMIC_RELAXED);
  while (value < now && !__atomic_compare_exchange_n(word, &now, value, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
  }
  return now;
}

namespace pdsl::emulator {

template <class Value>
Value shuffled(Value value, int flip) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof value);
  bits = shuffle_xor(bits, flip);
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

/// A kernel of an emulated module. A module's binary is an array of these, which ends in one with no name.
struct Function {
  const char* name;
  std::size_t parameter_bytes;
  void (*run)(const void* parameters);
};

template <auto kernel>
constexpr Function function_of(const char* name) {
  return [name]<class Launch, class Arguments>(void (*)(Launch, Arguments)) {
    struct Parameters {
      Launch launch;
      Arguments arguments;
    };
    const auto run = [](const void* buffer) {
      const auto* parameters = static_cast<const Parameters*>(buffer);
      kernel(parameters->launch, parameters->arguments);
    };
    return Function{name, sizeof(Parameters), run};
  }(kernel);
}

}  // namespace pdsl::emulator
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming,readability-non-const-parameter)
