#pragma once
// The functions that pair loops and noise use most, written out, since a call spills every vector register. Each is
// right to a few ulp. Unless a comment says otherwise, a list of terms is the Chebyshev fit on the stated range.
// scripts/tools/coefficients.py works them all out.

#include "runtime-cpu/prelude/maths.hpp"

namespace pdsl::kernel {

/// The highest coefficient comes first. Odd and even terms make two chains, which halves the wait.
template <int size>
PDSL_INLINE Real polynomial(Real x, const double (&terms)[size]) {
  Real sums[2] = {real(terms[0]), real(terms[1])};
  PDSL_UNROLL
  for (int at = 2; at < size; ++at) sums[at % 2] = fma(sums[at % 2], x * x, real(terms[at]));
  return fma(sums[size % 2], x, sums[1 - size % 2]);
}

/// This holds for |x| <= pi / 2.
PDSL_INLINE Real small_sine(Real x) {
  constexpr double terms[] = {0x1.89a43bea5b135p-49,  -0x1.ae51366b753a9p-41, 0x1.612401540ed0fp-33,
                              -0x1.ae6455a1c0795p-26, 0x1.71de3a54564dfp-19,  -0x1.a01a01a018aaap-13,
                              0x1.1111111111107p-7,   -0x1.5555555555555p-3};
  return fma(x * x * x, polynomial(x * x, terms), x);
}

/// Gives cos(2 pi x), as the sine a quarter turn away.
PDSL_INLINE Real cos_turns(Real x) { return small_sine(0x1.921fb54442d18p2 * (0.25 - abs(x - nearest_whole(x)))); }

#if PDSL_WIDTH == 2
using library::atan2, library::cos, library::cosh, library::erf, library::erfc, library::exp, library::log,
    library::pow, library::sin, library::sinh, library::tanh;
PDSL_INLINE Real two_to_the(Real x) { return library::exp2(x); }
#else

/// A number as mantissa 2^exponent, with the mantissa in [0.75, 1.5). Where the logarithm is not finite, the exponent
/// is that.
struct Binary {
  Real mantissa;
  Real exponent;
};

#if PDSL_WIDTH == 8

PDSL_INLINE Binary binary(Real x) {
  const Real mantissa = _mm512_getmant_pd(x + 0.0, _MM_MANT_NORM_p75_1p5, _MM_MANT_SIGN_nan);
  return {mantissa, _mm512_getexp_pd(x) + select(mantissa < 1.0, real(1), real(0))};
}

/// Adding this rounds to sixteenths, and leaves their count in the low bits.
constexpr double to_sixteenths = 0x1.8p48;

/// 2^n exp(r), where `shifted` is n + to_sixteenths. It has a table, and a Taylor series for |r| <= ln(2) / 32.
PDSL_INLINE Real scaled_exp(Real shifted, Real r) {
  alignas(64) static constexpr double sixteenths[16] = {
      0x1.0000000000000p+0, 0x1.0b5586cf9890fp+0, 0x1.172b83c7d517bp+0, 0x1.2387a6e756238p+0,
      0x1.306fe0a31b715p+0, 0x1.3dea64c123422p+0, 0x1.4bfdad5362a27p+0, 0x1.5ab07dd485429p+0,
      0x1.6a09e667f3bcdp+0, 0x1.7a11473eb0187p+0, 0x1.8ace5422aa0dbp+0, 0x1.9c49182a3f090p+0,
      0x1.ae89f995ad3adp+0, 0x1.c199bdd85529cp+0, 0x1.d5818dcfba487p+0, 0x1.ea4afa2a490dap+0};
  const Real r2 = r * r;
  const Real tail =
      fma(fma(r2, real(1.0 / 720), fma(r, real(1.0 / 120), real(1.0 / 24))), r2, fma(r, real(1.0 / 6), real(0.5)));
  const Real base =
      _mm512_permutex2var_pd(_mm512_load_pd(sixteenths), __m512i(shifted), _mm512_load_pd(sixteenths + 8));
  return _mm512_scalef_pd(fma(fma(tail, r2, r), base, base), shifted - to_sixteenths);
}

PDSL_INLINE Real exp(Real x) {
  x = _mm512_min_pd(real(800), _mm512_max_pd(real(-800), x));
  const Real shifted = fma(x, real(0x1.71547652b82fep0), real(to_sixteenths));
  const Real n = shifted - to_sixteenths;
  return scaled_exp(shifted, fma(n, real(-0x1.abc9e3b39803fp-56), fma(n, real(-0x1.62e42fefa39efp-1), x)));
}

PDSL_INLINE Real two_to_the(Real x) {
  const Real shifted = x + to_sixteenths;
  return scaled_exp(shifted, (x - (shifted - to_sixteenths)) * 0x1.62e42fefa39efp-1);
}

#else

PDSL_INLINE Binary binary(Real x) {
  const Mask is_tiny = x < 0x1p-1022;
  const Bits normal = as_bits(select(is_tiny, x * 0x1p54, x));
  const Bits biased = (normal + (std::uint64_t{1} << 51)) >> 52;  // A mantissa of 1.5 or more carries.
  const Real exponent =
      as_real(biased | as_bits(real(0x1p52))) - select(is_tiny, real(0x1p52 + 1077), real(0x1p52 + 1023));
  const Real special = as_real(as_int((x - 1.0) * __builtin_inf()) | (x < 0.0));
  return {as_real(normal - (biased << 52) + as_bits(real(1))),
          select((x > 0.0) & (x < __builtin_inf()), exponent, special)};
}

/// exp(x) = (2^n exp(r / 2))^2, where |r| <= ln(2). The half is always a normal number, and its square overflows and
/// underflows as it should. `odd / even` fits tanh(r / 4) to 1e-18, with constants few enough to stay in registers.
PDSL_INLINE Real exp(Real x) {
  constexpr double rounder = 0x1.8p52 + 1023;  // Adding this rounds to a whole number, and leaves an exponent's bits.
  x = _mm256_min_pd(real(800), _mm256_max_pd(real(-800), x));
  const Real shifted = fma(x, real(0x1.71547652b82fep-1), real(rounder));
  const Real n = shifted - rounder;
  const Real r = fma(n, real(-0x1.abc9e3b39803fp-55), fma(n, real(-0x1.62e42fefa39efp0), x));
  const Real r2 = r * r;
  const Real odd = r * fma(r2 + 0x1.a44aafd6b3318p10, r2, real(0x1.d8e20a339956dp17));
  const Real even = fma(fma(r2, real(0x1.e03bbb059dc32p5), real(0x1.a454081812faap14)), r2, real(0x1.d8e20a339956dp19));
  const Real scale = as_real(as_bits(shifted) << 52);
  const Real half = fma(odd / (even - odd), scale + scale, scale);
  return half * half;
}

/// 2^x = 2^n 2^r for |x| < 900, by the same fit on another scale. The division comes last, so nothing waits for it.
PDSL_INLINE Real two_to_the(Real x) {
  constexpr double rounder = 0x1.8p52;
  const Real shifted = x + rounder;
  const Real r = x - (shifted - rounder);
  const Real r2 = r * r;
  const Real odd_over_r = fma(r2 + 0x1.b5641f33ea625p9, r2, real(0x1.001264d76aa1cp16));
  const Real even = fma(fma(r2, real(0x1.5a6a4511958cap5), real(0x1.3b89d3d98b5e2p13)), r2, real(0x1.716effbecffeep17));
  return as_real(as_bits(fma(r, odd_over_r, even)) + (as_bits(shifted) << 52)) / fma(-r, odd_over_r, even);
}

#endif

/// Gives (2 atanh(s) - 2 s) / s^3, for |s| <= 0.2.
PDSL_INLINE Real atanh_tail(Real s) {
  constexpr double terms[] = {0x1.169c38cc826bep-3, 0x1.0e8c55b42945fp-3, 0x1.3b29d0452d426p-3, 0x1.745cac43cc003p-3,
                              0x1.c71c72df580fcp-3, 0x1.24924923de6edp-2, 0x1.9999999999f17p-2, 0x1.5555555555555p-1};
  return polynomial(s * s, terms);
}

/// log(m 2^e) = e log(2) + 2 atanh(s), where s = (m - 1) / (m + 1).
PDSL_INLINE Real log(Real x) {
  const auto [m, e] = binary(x);
  const Real s = (m - 1.0) * reciprocal(m + 1.0);
  // 2 s is m - 1 - s (m - 1), whose first part is exact.
  return fma(e, real(0x1.62e42fefa39efp-1), fma(s, fma(s * s, atanh_tail(s), 1.0 - m), m - 1.0));
}

/// Lets the library answer in the lanes that a short formula cannot.
template <class Library>
PDSL_INLINE Real unless(Mask is_rare, Library library, Real usual) {
  return __builtin_expect(any(is_rare), 0) ? select(is_rare, library(), usual) : usual;
}

/// Gives exp(y log(x)), with the logarithm as a sum of two doubles. Its error is 2^-59, which allows for |y| <= 64.
PDSL_INLINE Real pow(Real x, Real y) {
  const auto [m, e] = binary(x);
  const Real inverse = reciprocal(m + 1.0);
  const Real s = (m - 1.0) * inverse;
  const Real lost = fma(-s, m - 1.0, m - 1.0 - (s + s)) * (inverse + inverse);  // Rounding took this from 2 s.
  const Real whole = e * 0x1.62e42fefa2000p-1;                                  // This product is exact.
  const Real head = whole + (s + s);
  const Real series = fma(s * s, fma(s, atanh_tail(s), lost), lost);
  const Real tail = whole - head + (s + s) + fma(e, real(0x1.9ef35793c7673p-41), series);
  const Real high = select(abs(head) < 1e3, head + tail, head);
  const Real product = y * high;
  const Real excess = fma(y, head - high + tail, fma(y, high, -product));
  const Real result = exp(product) * select(abs(product) < 1e3, 1.0 + excess, real(1));
  const Mask has_sign = ((x <= 0.0) & (y == nearest_whole(y))) | (x == -__builtin_inf());
  return unless(
      has_sign | (y == 0.0) | ~(abs(y) <= 64.0), [&] { return library::pow(x, y); }, result);
}

/// Gives sin(x + offset pi). Pi comes in three parts, which keeps every digit of a result near zero, up to |x| = 1e9.
PDSL_INLINE Real shifted_sine(Real x, double offset) {
  constexpr double rounder = 0x1.8p52;  // Adding this rounds to a whole number, whose parity is then the lowest bit.
  const Real shifted = fma(x, real(0x1.45f306dc9c883p-2), real(offset)) + rounder;
  const Real halves = shifted - rounder - offset;
  const Real rest = fma(halves, real(0x1.f1976b7ed8fbcp-109),
                        fma(halves, real(-0x1.1a62633145c07p-53), fma(halves, real(-0x1.921fb54442d18p1), x)));
  return as_real(as_bits(small_sine(rest)) ^ (as_bits(shifted) << 63));
}

/// The library is spared infinity, which is the distance in a row of padding.
PDSL_INLINE Mask is_vast(Real x) { return (abs(x) > 1e9) & (abs(x) < __builtin_inf()); }
PDSL_INLINE Real sin(Real x) {
  return unless(
      is_vast(x), [&] { return library::sin(x); }, shifted_sine(x, 0));
}
PDSL_INLINE Real cos(Real x) {
  return unless(
      is_vast(x), [&] { return library::cos(x); }, shifted_sine(x, 0.5));
}

/// Mirrors and turns the point until its slope is within tan(pi / 8). Neither argument is -0.
PDSL_INLINE Real atan2(Real y, Real x) {
  constexpr double terms[] = {-0x1.39f38ad451ea7p-6, 0x1.41495cefb6c73p-5, -0x1.a090d1950d2b4p-5, 0x1.dfe49b2919c4ep-5,
                              -0x1.10fa5ee9ab25cp-4, 0x1.3b126143b5cbcp-4, -0x1.745d0b153ffadp-4, 0x1.c71c7184c32bfp-4,
                              -0x1.24924924355d5p-3, 0x1.999999999933dp-3, -0x1.5555555555555p-2};
  constexpr double pi = 0x1.921fb54442d18p1;
  const Mask is_steep = abs(y) > abs(x);
  const Real rise = select(is_steep, abs(x), abs(y));
  const Real run = select(is_steep, abs(y), abs(x));
  const Mask turns = rise > 0.41421356237309503 * run;
  const Real slope = (rise - masked(turns, run)) / select(run == 0.0, real(1), run + masked(turns, rise));
  const Real flat = masked(turns, real(pi / 4)) + fma(slope * slope * slope, polynomial(slope * slope, terms), slope);
  const Real forward = select(is_steep, pi / 2 - flat, flat);
  const Real size = select(x < 0.0, pi - forward, forward);
  const Mask is_extreme = (run > 1e300) | ((run < 1e-300) & (run > 0.0));
  return unless(
      is_extreme, [&] { return library::atan2(y, x); }, select(y < 0.0, -size, size));
}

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
  // The inner product mends the rounding of the square.
  const Real tail = fma(fma(-size, size, square), scaled, scaled) * exp(-square);
  return select(x < 0.0, 2.0 - tail, tail);
}

// Near zero each of the next three is a difference of like numbers, so a polynomial takes over there.

PDSL_INLINE Real erf(Real x) {
  constexpr double terms[] = {0x1.8a312cb07e6ccp-27,  -0x1.564f71bbc0d35p-23, 0x1.b90ecd4aeec12p-20,
                              -0x1.f4c5debf1228ap-17, 0x1.f9a2afa3a8f86p-14,  -0x1.c02db1220cfe6p-11,
                              0x1.565bcd03657c0p-8,   -0x1.b82ce31257412p-6,  0x1.ce2f21a0424c3p-4,
                              -0x1.812746b0379e0p-2,  0x1.20dd750429b6dp+0};
  const Real size = 1.0 - erfc(abs(x));
  return select(abs(x) < 0.75, x * polynomial(x * x, terms), select(x < 0.0, -size, size));
}

PDSL_INLINE Real tanh(Real x) {
  constexpr double terms[] = {0x1.c43327e0f914ap-15,  -0x1.c1ed7a5095a61p-13, 0x1.31042cdaeaf52p-11,
                              -0x1.7d3035c477133p-10, 0x1.d6cc4ff854b16p-9,   -0x1.226e0f0023136p-7,
                              0x1.664f47a04fd9ep-6,   -0x1.ba1ba1b772a4fp-5,  0x1.111111110f82dp-3,
                              -0x1.5555555555551p-2};
  const Real size = 1.0 - 2.0 * reciprocal(exp(2.0 * abs(x)) + 1.0);
  return select(abs(x) < 0.55, fma(x * x * x, polynomial(x * x, terms), x), select(x < 0.0, -size, size));
}

/// Gives (e^x + sign e^-x) / 2 for x >= 0. Where e^x overflows, its half may not, and is e^(x - 1) e / 2.
PDSL_INLINE Real hyperbolic(Real x, double sign) {
  const Mask is_huge = x > 700.0;
  const Real power = exp(x - masked(is_huge, real(1)));
  return fma(power, select(is_huge, real(0x1.5bf0a8b145769p0), real(0.5)), 0.5 * sign * reciprocal(power));
}

PDSL_INLINE Real sinh(Real x) {
  constexpr double terms[] = {0x1.b41232cf9950fp-41, 0x1.611cb330c1fe8p-33, 0x1.ae6460fae3728p-26,
                              0x1.71de3a4e14f40p-19, 0x1.a01a01a01ee70p-13, 0x1.11111111110fdp-7,
                              0x1.5555555555555p-3};
  const Real size = hyperbolic(abs(x), -1);
  return select(abs(x) < 1.0, fma(x * x * x, polynomial(x * x, terms), x), select(x < 0.0, -size, size));
}

PDSL_INLINE Real cosh(Real x) { return hyperbolic(abs(x), 1); }

#endif

}  // namespace pdsl::kernel
