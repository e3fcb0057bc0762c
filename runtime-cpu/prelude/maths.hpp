#pragma once
// Vector maths: SLEEF on x86, and the C library lane by lane elsewhere. A call spills every vector register, so the
// functions that pair loops and noise use most are written out.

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
PDSL_UNARY(sinh, _u10)
PDSL_UNARY(cosh, _u10)
PDSL_UNARY(tanh, _u10)
PDSL_UNARY(erf, _u10)
PDSL_BINARY(atan2, _u35)
PDSL_BINARY(pow, _u10)
PDSL_BINARY(fmod, )

/// The highest coefficient comes first. Odd and even terms make two chains, which halves the wait.
template <int size>
PDSL_INLINE Real polynomial(Real x, const double (&terms)[size]) {
  Real sums[2] = {real(terms[0]), real(terms[1])};
  PDSL_UNROLL
  for (int at = 2; at < size; ++at) sums[at % 2] = fma(sums[at % 2], x * x, real(terms[at]));
  return fma(sums[size % 2], x, sums[1 - size % 2]);
}

/// For |x| <= pi / 2, by its Taylor series.
PDSL_INLINE Real small_sine(Real x) {
  constexpr double terms[] = {1.0 / 51090942171709440000.0,
                              -1.0 / 121645100408832000.0,
                              1.0 / 355687428096000.0,
                              -1.0 / 1307674368000,
                              1.0 / 6227020800,
                              -1.0 / 39916800,
                              1.0 / 362880,
                              -1.0 / 5040,
                              1.0 / 120,
                              -1.0 / 6};
  return fma(x * x * x, polynomial(x * x, terms), x);
}

/// cos(2 pi x), as the sine a quarter turn away.
PDSL_INLINE Real cos_turns(Real x) { return small_sine(0x1.921fb54442d18p2 * (0.25 - abs(x - nearest_whole(x)))); }

namespace library {
PDSL_UNARY(sin, _u35)
PDSL_UNARY(cos, _u35)
}  // namespace library

#if PDSL_WIDTH > 2
/// sin(x + offset pi). Pi comes in three parts, which keeps every digit of a result near zero.
template <class Fallback>
PDSL_INLINE Real shifted_sine(Real x, double offset, Fallback fallback) {
  constexpr double rounder = 0x1.8p52;  // adding it rounds to a whole number, whose parity is then the lowest bit
  const Real shifted = fma(x, real(0x1.45f306dc9c883p-2), real(offset)) + rounder;
  const Real halves = shifted - rounder - offset;
  const Real rest = fma(halves, real(0x1.f1976b7ed8fbcp-109),
                        fma(halves, real(-0x1.1a62633145c07p-53), fma(halves, real(-0x1.921fb54442d18p1), x)));
  const Real result = as_real(as_bits(small_sine(rest)) ^ (as_bits(shifted) << 63));
  const Mask is_huge = abs(x) > 1e9;
  return __builtin_expect(any(is_huge), 0) ? select(is_huge, fallback(x), result) : result;
}
PDSL_INLINE Real sin(Real x) {
  return shifted_sine(x, 0, [](Real huge) { return library::sin(huge); });
}
PDSL_INLINE Real cos(Real x) {
  return shifted_sine(x, 0.5, [](Real huge) { return library::cos(huge); });
}
#else
using library::cos;
using library::sin;
#endif

#if PDSL_WIDTH == 8
/// log(m 2^e) = e log(2) + 2 atanh(s), where m is in [0.75, 1.5) and s = (m - 1) / (m + 1).
PDSL_INLINE Real log(Real x) {
  constexpr double terms[] = {2.0 / 21, 2.0 / 19, 2.0 / 17, 2.0 / 15, 2.0 / 13,
                              2.0 / 11, 2.0 / 9,  2.0 / 7,  2.0 / 5,  2.0 / 3};
  const Real m = _mm512_getmant_pd(x + 0.0, _MM_MANT_NORM_p75_1p5, _MM_MANT_SIGN_nan);
  const Real e = _mm512_getexp_pd(x) + select(m < 1.0, real(1), real(0));
  const Real s = (m - 1.0) * reciprocal(m + 1.0);
  // 2 s is m - 1 - s (m - 1), whose first part is exact.
  return fma(e, real(0x1.62e42fefa39efp-1), fma(s, fma(s * s, polynomial(s * s, terms), 1.0 - m), m - 1.0));
}

/// exp(x) = 2^(n / 16) exp(r), with a table for the sixteenths and a Taylor series for |r| <= ln(2) / 32.
PDSL_INLINE Real exp(Real x) {
  alignas(64) static constexpr double sixteenths[16] = {
      0x1.0000000000000p+0, 0x1.0b5586cf9890fp+0, 0x1.172b83c7d517bp+0, 0x1.2387a6e756238p+0,
      0x1.306fe0a31b715p+0, 0x1.3dea64c123422p+0, 0x1.4bfdad5362a27p+0, 0x1.5ab07dd485429p+0,
      0x1.6a09e667f3bcdp+0, 0x1.7a11473eb0187p+0, 0x1.8ace5422aa0dbp+0, 0x1.9c49182a3f090p+0,
      0x1.ae89f995ad3adp+0, 0x1.c199bdd85529cp+0, 0x1.d5818dcfba487p+0, 0x1.ea4afa2a490dap+0};
  constexpr double rounder = 0x1.8p48;  // adding it rounds to sixteenths, and leaves their count in the low bits
  x = _mm512_min_pd(real(800), _mm512_max_pd(real(-800), x));
  const Real shifted = fma(x, real(0x1.71547652b82fep0), real(rounder));
  const Real n = shifted - rounder;
  const Real r = fma(n, real(-0x1.abc9e3b39803fp-56), fma(n, real(-0x1.62e42fefa39efp-1), x));
  const Real r2 = r * r;
  const Real tail =
      fma(fma(r2, real(1.0 / 720), fma(r, real(1.0 / 120), real(1.0 / 24))), r2, fma(r, real(1.0 / 6), real(0.5)));
  const Real base =
      _mm512_permutex2var_pd(_mm512_load_pd(sixteenths), __m512i(shifted), _mm512_load_pd(sixteenths + 8));
  return _mm512_scalef_pd(fma(fma(tail, r2, r), base, base), n);
}
#else
PDSL_UNARY(log, _u35)
PDSL_UNARY(exp, _u10)
#endif

#if PDSL_WIDTH > 2
/// For x >= 0, erfc(x) = exp(-x^2) u P(1 - 2 u), where u = 4 / (x + 4). P is the Chebyshev fit on [-1, 0.76], good to
/// 6e-17, which covers every x whose result is not zero.
PDSL_INLINE Real erfc(Real x) {
  constexpr double terms[] = {
      -0x1.aabfa67a956b1p-31, -0x1.f32a899c9c48bp-29, 0x1.6430d86ccfd1fp-29, 0x1.0fc1c35d59d27p-25,
      -0x1.770636f91239dp-26, -0x1.c925d49839baep-23, 0x1.8078f64b4011ap-22, 0x1.3b57db0723202p-20,
      -0x1.3c7d415a577bep-18, -0x1.e83207a54a2bfp-21, 0x1.72ce1eefe8edbp-15, -0x1.dd281c1dd4befp-14,
      -0x1.269b5b939de69p-14, 0x1.908f46b4860cbp-10,  -0x1.b00c0528b25cdp-8, 0x1.38dbd2c98fff7p-6,
      -0x1.645fd8a4c1b44p-5,  0x1.52cac2370df0fp-4,   -0x1.14eacb1ad02b8p-3, 0x1.8be202d26c75ap-3,
      -0x1.f3fe31ecb49c0p-3,  0x1.18932bf08e154p-2};
  const Real size = select(abs(x) > 28.0, real(28), abs(x));
  const Real u = 4.0 / (size + 4.0);
  const Real scaled = u * polynomial(fma(0.5 * size, u, real(-1)), terms);
  const Real square = size * size;
  const Real tail = fma(fma(-size, size, square), scaled, scaled) * exp(-square);  // mends the square's rounding
  return select(x < 0.0, 2.0 - tail, tail);
}
#else
PDSL_UNARY(erfc, _u15)
#endif

PDSL_INLINE Real ceil(Real x) { return -floor(-x); }

/// Halves go away from zero.
PDSL_INLINE Real round(Real x) {
  const Real whole = floor(abs(x));
  const Real size = select(abs(x) - whole >= 0.5, whole + 1.0, whole);
  return select(x < 0.0, -size, size);
}

}  // namespace pdsl::kernel
