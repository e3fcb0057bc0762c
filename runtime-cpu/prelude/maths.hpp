#pragma once
// Vector maths from libraries: SLEEF on x86, and the C library lane by lane elsewhere.

#include "runtime-cpu/prelude/vectors.hpp"

namespace pdsl::kernel {

#if PDSL_WIDTH > 2
#define PDSL_JOIN(name, lanes, accuracy) Sleef_##name##d##lanes##accuracy
#define PDSL_SLEEF(name, lanes, accuracy) PDSL_JOIN(name, lanes, accuracy)
#define PDSL_UNARY(name, accuracy)                                                     \
  extern "C" __attribute__((const)) Real PDSL_SLEEF(name, PDSL_WIDTH, accuracy)(Real); \
  PDSL_INLINE Real name(Real x) { return PDSL_SLEEF(name, PDSL_WIDTH, accuracy)(x); }
#define PDSL_BINARY(name, accuracy)                                                          \
  extern "C" __attribute__((const)) Real PDSL_SLEEF(name, PDSL_WIDTH, accuracy)(Real, Real); \
  PDSL_INLINE Real name(Real x, Real y) { return PDSL_SLEEF(name, PDSL_WIDTH, accuracy)(x, y); }
#else
#define PDSL_UNARY(name, accuracy)                                         \
  PDSL_INLINE Real name(Real x) {                                          \
    return each_lane([&](int lane) { return __builtin_##name(x[lane]); }); \
  }
#define PDSL_BINARY(name, accuracy)                                                 \
  PDSL_INLINE Real name(Real x, Real y) {                                           \
    return each_lane([&](int lane) { return __builtin_##name(x[lane], y[lane]); }); \
  }
#endif

// The suffix is SLEEF's bound on the error, in tenths of an ulp.
PDSL_UNARY(cbrt, _u35)
PDSL_UNARY(tan, _u35)
PDSL_UNARY(asin, _u35)
PDSL_UNARY(acos, _u35)
PDSL_UNARY(atan, _u35)

/// These have forms of our own, most of them faster ones in elementary.hpp.
namespace library {
PDSL_UNARY(exp, _u10)
PDSL_UNARY(exp2, _u10)
PDSL_UNARY(log, _u35)
PDSL_UNARY(sin, _u35)
PDSL_UNARY(cos, _u35)
PDSL_UNARY(sinh, _u10)
PDSL_UNARY(cosh, _u10)
PDSL_UNARY(tanh, _u10)
PDSL_UNARY(erf, _u10)
PDSL_UNARY(erfc, _u15)
PDSL_BINARY(atan2, _u35)
PDSL_BINARY(pow, _u10)
PDSL_BINARY(fmod, )
}  // namespace library

/// SLEEF's remainder holds only while the quotient is below 1e300, and the divisor is a normal number.
PDSL_INLINE Real fmod(Real x, Real y) {
  const Mask is_extreme = (abs(x) * 1e-290 > abs(y)) | (abs(x) > 1e290) | (abs(y) > 1e290) | (abs(y) < 1e-290);
  if (__builtin_expect(!any(is_extreme), 1)) return library::fmod(x, y);
  return each_lane([&](int lane) { return __builtin_fmod(x[lane], y[lane]); });
}

PDSL_INLINE Real ceil(Real x) { return -floor(-x); }

/// Halves go away from zero.
PDSL_INLINE Real round(Real x) {
  const Real whole = floor(abs(x));
  const Real size = select(abs(x) - whole >= 0.5, whole + 1.0, whole);
  return select(x < 0.0, -size, size);
}

}  // namespace pdsl::kernel
