#pragma once
// Vector maths: SLEEF on x86, and the C library lane by lane elsewhere. A call spills every vector register, so the
// two functions that pair loops use most are written out.

namespace pdsl::kernel {

#if PDSL_WIDTH > 2
#define PDSL_JOIN(name, lanes, accuracy) Sleef_##name##d##lanes##accuracy
#define PDSL_SLEEF(name, lanes, accuracy) PDSL_JOIN(name, lanes, accuracy)
#define PDSL_UNARY(name, accuracy) \
  extern "C" __attribute__((const)) Real PDSL_SLEEF(name, PDSL_WIDTH, accuracy)(Real); \
  PDSL_INLINE Real name(Real x) { return PDSL_SLEEF(name, PDSL_WIDTH, accuracy)(x); }
#define PDSL_BINARY(name, accuracy) \
  extern "C" __attribute__((const)) Real PDSL_SLEEF(name, PDSL_WIDTH, accuracy)(Real, Real); \
  PDSL_INLINE Real name(Real x, Real y) { return PDSL_SLEEF(name, PDSL_WIDTH, accuracy)(x, y); }
#else
#define PDSL_UNARY(name, accuracy) \
  PDSL_INLINE Real name(Real x) { return each_lane([&](int lane) { return __builtin_##name(x[lane]); }); }
#define PDSL_BINARY(name, accuracy) \
  PDSL_INLINE Real name(Real x, Real y) { return each_lane([&](int lane) { return __builtin_##name(x[lane], y[lane]); }); }
#endif

// The suffix is SLEEF's bound on the error, in tenths of an ulp.
PDSL_UNARY(cbrt, _u35)
PDSL_UNARY(log, _u35)
PDSL_UNARY(sin, _u35)
PDSL_UNARY(cos, _u35)
PDSL_UNARY(tan, _u35)
PDSL_UNARY(asin, _u35)
PDSL_UNARY(acos, _u35)
PDSL_UNARY(atan, _u35)
PDSL_UNARY(sinh, _u10)
PDSL_UNARY(cosh, _u10)
PDSL_UNARY(tanh, _u10)
PDSL_UNARY(erf, _u10)
PDSL_UNARY(erfc, _u15)
PDSL_BINARY(atan2, _u35)
PDSL_BINARY(pow, _u10)
PDSL_BINARY(fmod, )

#if PDSL_WIDTH == 8
/// exp(x) = 2^(n / 16) exp(r), with a table for the sixteenths and a Taylor series for |r| <= ln(2) / 32.
PDSL_INLINE Real exp(Real x) {
  alignas(64) static constexpr double sixteenths[16] = {0x1.0000000000000p+0, 0x1.0b5586cf9890fp+0, 0x1.172b83c7d517bp+0, 0x1.2387a6e756238p+0, 0x1.306fe0a31b715p+0, 0x1.3dea64c123422p+0, 0x1.4bfdad5362a27p+0, 0x1.5ab07dd485429p+0, 0x1.6a09e667f3bcdp+0, 0x1.7a11473eb0187p+0, 0x1.8ace5422aa0dbp+0, 0x1.9c49182a3f090p+0, 0x1.ae89f995ad3adp+0, 0x1.c199bdd85529cp+0, 0x1.d5818dcfba487p+0, 0x1.ea4afa2a490dap+0};
  constexpr double rounder = 0x1.8p48;  // adding it rounds to sixteenths, and leaves their count in the low bits
  x = _mm512_min_pd(real(800), _mm512_max_pd(real(-800), x));
  const Real shifted = fma(x, real(0x1.71547652b82fep0), real(rounder));
  const Real n = shifted - rounder;
  const Real r = fma(n, real(-0x1.abc9e3b39803fp-56), fma(n, real(-0x1.62e42fefa39efp-1), x));
  const Real r2 = r * r;
  const Real tail = fma(fma(r2, real(1.0 / 720), fma(r, real(1.0 / 120), real(1.0 / 24))), r2, fma(r, real(1.0 / 6), real(0.5)));
  const Real base = _mm512_permutex2var_pd(_mm512_load_pd(sixteenths), __m512i(shifted), _mm512_load_pd(sixteenths + 8));
  return _mm512_scalef_pd(fma(fma(tail, r2, r), base, base), n);
}
#else
PDSL_UNARY(exp, _u10)
#endif

/// cos(2 pi x), as the Taylor series of the sine a quarter turn away.
PDSL_INLINE Real cos_turns(Real x) {
  constexpr double terms[] = {0.0011309237482517954, -0.012031585942120619, 0.10422916220813978, -0.7181223017785001, 3.8199525848482803, -15.094642576822984, 42.058693944897634, -76.70585975306136, 81.60524927607504, -41.341702240399755, 6.283185307179586};
  const Real y = 0.25 - abs(x - nearest_whole(x));
  Real sum = real(0);
  PDSL_UNROLL
  for (const double term : terms) sum = fma(sum, y * y, real(term));
  return sum * y;
}

PDSL_INLINE Real ceil(Real x) { return -floor(-x); }

/// Halves go away from zero.
PDSL_INLINE Real round(Real x) {
  const Real whole = floor(abs(x));
  const Real size = select(abs(x) - whole >= 0.5, whole + 1.0, whole);
  return select(x < 0.0, -size, size);
}

}  // namespace pdsl::kernel
