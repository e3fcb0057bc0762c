#pragma once
// What makes a loop over neighbours short. scripts/gpu-counts shows the effect of each of these.

#include "runtime-gpu/prelude/vendor.hpp"

#if !defined(PDSL_HIP) && !defined(PDSL_EMULATED)
#define PDSL_HAS_PTX
#endif

namespace pdsl::kernel {

/// Keeps a value that a loop uses in a register. NVIDIA's compiler would rather work it out again in every row.
PDSL_INLINE double kept(double x) {
#ifdef PDSL_HAS_PTX
  asm volatile("" : "+d"(x));
#endif
  return x;
}

PDSL_INLINE float kept(float x) {
#ifdef PDSL_HAS_PTX
  asm volatile("" : "+f"(x));
#endif
  return x;
}
PDSL_INLINE std::int32_t kept(std::int32_t x) {
#ifdef PDSL_HAS_PTX
  asm volatile("" : "+r"(x));
#endif
  return x;
}

/// Keeps the compiler from using what was loaded before, and so from holding it in registers.
PDSL_INLINE void forget_loads() { asm volatile("" ::: "memory"); }

/// Gives the reciprocal of a pair's squared distance. NVIDIA's division takes twice as many instructions, and calls a
/// slow function for the infinite distance of each padding record. This refines an estimate of 20 bits by a step of
/// third order, and is within an ulp. It takes a distance below 1.5e-154 for zero.
PDSL_INLINE double inverse_of_square(double square) {
#ifdef PDSL_HAS_PTX
  double result = 0;
  asm("rcp.approx.ftz.f64 %0, %1;" : "=d"(result) : "d"(square));
  const double error = fma(-square, result, 1.0);
  const double correction = fma(error, error, error);
  // For zero or infinity the estimate is exact, and the correction is NaN. Its high word is then NaN as a float too,
  // which takes no FP64 unit to test.
  const float high_word = __int_as_float(__double2hiint(correction));
  return high_word == high_word ? fma(result, correction, result) : result;
#else
  return 1 / square;
#endif
}

}  // namespace pdsl::kernel
