#pragma once
// The maths functions in float. Those that pair loops use most follow the formulas of elementary.hpp, with shorter
// polynomials, and are right to a few ulp. The rest come from the libraries of maths.hpp.

#include "runtime-cpu/prelude/maths.hpp"
#include "runtime-cpu/prelude/vectors32.hpp"

namespace pdsl::kernel {

#if PDSL_WIDTH > 2
#if PDSL_WIDTH == 8
#define PDSL_SLEEF32(name, accuracy) Sleef_##name##f16##accuracy
#else
#define PDSL_SLEEF32(name, accuracy) Sleef_##name##f8##accuracy
#endif
#define PDSL_UNARY32(name, accuracy)                                             \
  extern "C" __attribute__((const)) Real32 PDSL_SLEEF32(name, accuracy)(Real32); \
  PDSL_INLINE Real32 name(Real32 x) { return PDSL_SLEEF32(name, accuracy)(x); }
#define PDSL_BINARY32(name, accuracy)                                                    \
  extern "C" __attribute__((const)) Real32 PDSL_SLEEF32(name, accuracy)(Real32, Real32); \
  PDSL_INLINE Real32 name(Real32 x, Real32 y) { return PDSL_SLEEF32(name, accuracy)(x, y); }
#else
#define PDSL_UNARY32(name, accuracy)                                            \
  PDSL_INLINE Real32 name(Real32 x) {                                           \
    return each_lane32([&](int lane) { return __builtin_##name##f(x[lane]); }); \
  }
#define PDSL_BINARY32(name, accuracy)                                                    \
  PDSL_INLINE Real32 name(Real32 x, Real32 y) {                                          \
    return each_lane32([&](int lane) { return __builtin_##name##f(x[lane], y[lane]); }); \
  }
#endif

PDSL_UNARY32(cbrt, _u35)
PDSL_UNARY32(tan, _u35)
PDSL_UNARY32(asin, _u35)
PDSL_UNARY32(acos, _u35)
PDSL_UNARY32(atan, _u35)
PDSL_BINARY32(atan2, _u35)
PDSL_BINARY32(pow, _u10)

/// A remainder is exact, so it loses nothing by the way through doubles, in which no quotient is too large.
PDSL_INLINE Real32 fmod(Real32 x, Real32 y) {
  return narrowed_from([&](int half) { return fmod(widened(x, half), widened(y, half)); });
}

PDSL_INLINE Real32 ceil(Real32 x) { return -floor(-x); }
PDSL_INLINE Real32 with_sign_of(Real32 x, Real32 size) { return select(x < 0.0F, -size, size); }
PDSL_INLINE Real32 whole_part(Real32 x) { return with_sign_of(x, floor(abs(x))) + 0.0F; }
PDSL_INLINE Real32 round(Real32 x) {
  const Real32 whole = floor(abs(x));
  return with_sign_of(x, select(abs(x) - whole >= 0.5F, whole + 1.0F, whole));
}

/// The highest coefficient comes first.
template <int size>
PDSL_INLINE Real32 polynomial(Real32 x, const float (&terms)[size]) {
  Real32 sum = real32(terms[0]);
  PDSL_UNROLL
  for (int at = 1; at < size; ++at) sum = fma(sum, x, real32(terms[at]));
  return sum;
}

/// This holds for |x| <= pi / 2.
PDSL_INLINE Real32 small_sine(Real32 x) {
  constexpr float terms[] = {0x1.619d7ap-19, -0x1.9fb654p-13, 0x1.11104cp-7, -0x1.555554p-3};
  return fma(x * x * x, polynomial(x * x, terms), x);
}

PDSL_INLINE Real32 cos_turns(Real32 x) { return small_sine(0x1.921fb6p2F * (0.25F - abs(x - nearest_whole(x)))); }

/// This holds for |x| <= 1 / 2.
PDSL_INLINE Real32 small_power_of_two(Real32 x) {
  constexpr float terms[] = {0x1.44138ap-13, 0x1.5f089p-10, 0x1.3b2a54p-7, 0x1.c6af6cp-5, 0x1.ebfbep-3, 0x1.62e43p-1};
  return fma(polynomial(x, terms), x, real32(1));
}

/// Adding this rounds to a whole number, and leaves that in the low bits.
constexpr float to_whole = 0x1.8p23F;

/// This needs |x| < 120.
PDSL_INLINE Real32 two_to_the(Real32 x) {
  const Real32 shifted = x + to_whole;
  return as_real32(as_bits32(small_power_of_two(x - (shifted - to_whole))) + (as_bits32(shifted) << 23));
}

#if PDSL_WIDTH == 2

PDSL_UNARY32(exp, _u10)
PDSL_UNARY32(log, _u35)
PDSL_UNARY32(sin, _u35)
PDSL_UNARY32(cos, _u35)
PDSL_UNARY32(sinh, _u10)
PDSL_UNARY32(cosh, _u10)
PDSL_UNARY32(tanh, _u10)
PDSL_UNARY32(erf, _u10)
PDSL_UNARY32(erfc, _u15)

#else

/// The power of two is applied in two halves, so that the result overflows and underflows as it should.
PDSL_INLINE Real32 exp(Real32 x) {
  constexpr float log2_e[] = {0x1.715476p+0, 0x1.4ae0cp-26};
  x = select(x > 110.0F, real32(110), select(x < -110.0F, real32(-110), x));
  const Real32 shifted = fma(x, real32(log2_e[0]), real32(to_whole));
  const Real32 rest = fma(x, real32(log2_e[1]), fma(x, real32(log2_e[0]), to_whole - shifted));
  const Int32 exponent = as_int32(shifted) - as_int32(real32(to_whole));
  const auto power = [](Int32 of) { return as_real32(as_bits32(of + 127) << 23); };
  return small_power_of_two(rest) * power(exponent >> 1) * power(exponent - (exponent >> 1));
}

PDSL_INLINE Real32 log(Real32 x) {
  constexpr float terms[] = {0x1.32bed2p-2, 0x1.996298p-2, 0x1.555566p-1};
  const Mask32 is_tiny = x < 0x1p-126F;
  const Bits32 normal = as_bits32(select(is_tiny, x * 0x1p24F, x));
  const Bits32 biased = (normal + (1U << 22)) >> 23;  // A mantissa of 1.5 or more carries.
  const Real32 exponent = to_real(as_int32(biased)) - select(is_tiny, real32(127 + 24), real32(127));
  const Real32 special = as_real32(as_int32((x - 1.0F) * __builtin_inff()) | (x < 0.0F));
  const Real32 e = select((x > 0.0F) & (x < __builtin_inff()), exponent, special);
  const Real32 m = as_real32(normal - (biased << 23) + as_bits32(real32(1)));
  const Real32 s = (m - 1.0F) * reciprocal(m + 1.0F);
  return fma(e, real32(0x1.62e43p-1F), fma(s, fma(s * s, polynomial(s * s, terms), 1.0F - m), m - 1.0F));
}

namespace library {
PDSL_UNARY32(sin, _u35)
PDSL_UNARY32(cos, _u35)
}  // namespace library

/// Gives sin(x + offset pi). For a large x the library answers.
template <class Library>
PDSL_INLINE Real32 shifted_sine(Real32 x, float offset, Library library) {
  constexpr float minus_pi[] = {0x1.ee59dap-49, 0x1.777a5cp-24, -0x1.921fb6p+1};
  const Real32 shifted = fma(x, real32(0x1.45f306p-2F), real32(offset)) + to_whole;
  const Real32 halves = shifted - to_whole - offset;
  const Real32 rest =
      fma(halves, real32(minus_pi[0]), fma(halves, real32(minus_pi[1]), fma(halves, real32(minus_pi[2]), x)));
  const Real32 usual = as_real32(as_bits32(small_sine(rest)) ^ (as_bits32(shifted) << 31));
  const Mask32 is_large = abs(x) > 1e4F;
  return __builtin_expect(any(is_large), 0) ? select(is_large, library(), usual) : usual;
}
PDSL_INLINE Real32 sin(Real32 x) {
  return shifted_sine(x, 0, [&] { return library::sin(x); });
}
PDSL_INLINE Real32 cos(Real32 x) {
  return shifted_sine(x, 0.5, [&] { return library::cos(x); });
}

/// The fit is on [-1, 0.45], which covers every x whose result is not zero.
PDSL_INLINE Real32 erfc(Real32 x) {
  constexpr float terms[] = {0x1.e6a654p-11, -0x1.dac5e2p-8, 0x1.39e618p-6,  -0x1.62565p-5, 0x1.52e3bcp-4,
                             -0x1.14fa68p-3, 0x1.8be094p-3,  -0x1.f3fdaep-3, 0x1.18932ep-2};
  const Real32 size = select(abs(x) > 10.5F, real32(10.5), abs(x));
  const Real32 u = over(real32(4), size + 4.0F);
  const Real32 scaled = u * polynomial(fma(0.5F * size, u, real32(-1)), terms);
  const Real32 square = size * size;
  const Real32 tail = fma(fma(-size, size, square), scaled, scaled) * exp(-square);
  return select(x < 0.0F, 2.0F - tail, tail);
}

PDSL_INLINE Real32 erf(Real32 x) {
  constexpr float terms[] = {-0x1.623bfp-11, 0x1.4f3d08p-8,  -0x1.b7aaap-6,
                             0x1.ce2ae2p-4,  -0x1.81273ap-2, 0x1.20dd74p+0};
  return select(abs(x) < 0.75F, x * polynomial(x * x, terms), with_sign_of(x, 1.0F - erfc(abs(x))));
}

PDSL_INLINE Real32 tanh(Real32 x) {
  constexpr float terms[] = {0x1.1b5fa4p-6, -0x1.b360cep-5, 0x1.10f78ap-3, -0x1.555536p-2};
  const Real32 size = 1.0F - over(real32(2), exp(2.0F * abs(x)) + 1.0F);
  return select(abs(x) < 0.55F, fma(x * x * x, polynomial(x * x, terms), x), with_sign_of(x, size));
}

/// Gives (e^x + sign e^-x) / 2 for x >= 0.
PDSL_INLINE Real32 hyperbolic(Real32 x, float sign) {
  const Mask32 is_huge = x > 80.0F;
  const Real32 power = exp(x - masked(is_huge, real32(1)));
  return fma(power, select(is_huge, real32(0x1.5bf0a8p0F), real32(0.5)), over(real32(0.5F * sign), power));
}

PDSL_INLINE Real32 sinh(Real32 x) {
  constexpr float terms[] = {0x1.a8dc1p-13, 0x1.1103e4p-7, 0x1.555562p-3};
  return select(abs(x) < 1.0F, fma(x * x * x, polynomial(x * x, terms), x), with_sign_of(x, hyperbolic(abs(x), -1)));
}

PDSL_INLINE Real32 cosh(Real32 x) { return hyperbolic(abs(x), 1); }

#endif

}  // namespace pdsl::kernel
