#pragma once
// Scalars of 32 bits, for the pair loops of mixed precision.

#include "runtime-core/prelude/scalars.hpp"

#define PDSL_HAS_VALUES32

namespace pdsl::kernel {

using Real32 = float;
using Int32 = std::int32_t;
using Bits32 = std::uint32_t;
using Mask32 = bool;

PDSL_INLINE Real32 real32(float x) { return x; }
PDSL_INLINE Int32 integer32(std::int32_t x) { return x; }
PDSL_INLINE Bits32 bits32(std::uint32_t x) { return x; }
PDSL_INLINE Mask32 truth32(bool x) { return x; }

template <class Scalar>
PDSL_INLINE Real32 as_real32(Scalar x) {
  return same_bits<Real32>(x);
}
template <class Scalar>
PDSL_INLINE Int32 as_int32(Scalar x) {
  return same_bits<Int32>(x);
}
template <class Scalar>
PDSL_INLINE Bits32 as_bits32(Scalar x) {
  return same_bits<Bits32>(x);
}

// A thread has one row at a time, where a CPU has two halves of a vector.
PDSL_INLINE Real32 narrowed(Real x) { return static_cast<Real32>(x); }
PDSL_INLINE Int32 narrowed(Int x) { return static_cast<Int32>(x); }
PDSL_INLINE Mask32 narrowed(Mask x) { return x; }
PDSL_INLINE Real widened(Real32 x, int /*half*/ = 0) { return x; }
PDSL_INLINE Int widened(Int32 x, int /*half*/ = 0) { return x; }
PDSL_INLINE Mask widened(Mask32 x, int /*half*/ = 0) { return x; }
template <class Function>
PDSL_INLINE auto narrowed_from(Function of_half) {
  return narrowed(of_half(0));
}
template <class Combine>
PDSL_INLINE Real total_of(Real32 part, Combine /*combine*/) {
  return part;
}

PDSL_INLINE Real32 add_if(Mask32 counts, Real32 x, Real32 sum) { return counts ? sum + x : sum; }
PDSL_INLINE Real32 add_if(Mask32 counts, Real32 x, Real32 y, Real32 sum) { return counts ? fmaf(x, y, sum) : sum; }
PDSL_INLINE Real32 add_finite_if(Mask32 counts, Real32 finite, Real32 y, Real32 sum) {
  return add_if(counts, finite, y, sum);
}

PDSL_INLINE Real32 to_real(Int32 x) { return static_cast<Real32>(x); }
PDSL_INLINE Int32 to_integer(Real32 x) { return static_cast<Int32>(x); }
PDSL_INLINE Real32 whole_part(Real32 x) { return truncf(x) + 0.0F; }

// The other maths functions are the vendor's, which have forms for float under their usual names.
PDSL_INLINE Real32 abs(Real32 x) { return fabsf(x); }
PDSL_INLINE Real32 inverse_sqrt(Real32 x) { return rsqrtf(x); }
PDSL_INLINE Real32 two_to_the(Real32 x) { return exp2f(x); }
PDSL_INLINE Real32 cos_turns(Real32 x) { return cospif(2 * x); }

/// A GPU's own estimate is within an ulp, and is one instruction where a division is about ten.
PDSL_INLINE Real32 reciprocal(Real32 x) {
#if defined(__CUDA_ARCH__)
  float result = 0;
  asm("rcp.approx.ftz.f32 %0, %1;" : "=f"(result) : "f"(x));
  return result;
#elif defined(__AMDGCN__)
  return __builtin_amdgcn_rcpf(x);
#else
  return 1 / x;
#endif
}
PDSL_INLINE Real32 over(Real32 top, Real32 x) { return top * reciprocal(x); }

/// Four fields of a record, aligned for one load.
struct alignas(16) Plane32 {
  Real32 field[4];
};

constexpr int longest_shuffled32 = 0;
template <int size>
PDSL_INLINE Real32 shuffle(const float* table, Int32 index) {
  return table[index];
}

PDSL_INLINE Real32 fetch_one(const float* values, Int32 offset) { return values[as_bits32(offset)]; }
PDSL_INLINE Plane32 fetch_two(const float* values, Int32 offset) {
  struct alignas(8) Two {
    Real32 first;
    Real32 second;
  };
  const Two two = *reinterpret_cast<const Two*>(values + as_bits32(offset));
  return {{two.first, two.second}};
}
PDSL_INLINE Plane32 fetch_four(const float* values, Int32 offset) {
  return *reinterpret_cast<const Plane32*>(values + as_bits32(offset));
}

}  // namespace pdsl::kernel
