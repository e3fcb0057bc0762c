#pragma once
// SIMD values for generated code: the compiler's vector types, and an intrinsic only where they fall short.

#include <cstdint>

#include "runtime-cpu/prelude/intrinsics.hpp"

#define PDSL_HAS_VALUES
#define PDSL_INLINE inline __attribute__((always_inline))
#define PDSL_COLD inline __attribute__((noinline))
#define PDSL_DATA static const
#define PDSL_UNROLL _Pragma("GCC unroll 32")

namespace pdsl::kernel {

constexpr int width = PDSL_WIDTH;
constexpr bool inverts_roots_quickly = width == 8;
// GCC 12 takes every later Zen for a Zen 3.
#if defined(__znver3__) || defined(__znver4__) || defined(__znver5__)
constexpr bool is_for_zen = true;
#else
constexpr bool is_for_zen = false;
#endif
using Real = double __attribute__((vector_size(8 * width)));
using Bits = std::uint64_t __attribute__((vector_size(8 * width)));
/// These are one row of a list. The alignment stands beside the name, since Clang ignores it beside the type.
using Entries [[gnu::aligned(4)]] = std::uint32_t __attribute__((vector_size(4 * width)));
static_assert(alignof(Entries) == alignof(std::uint32_t));
using Int = decltype(Real{} < Real{});
using Mask = Int;  ///< Each lane is all ones or all zeros.

PDSL_INLINE Real real(double x) { return x - Real{}; }
PDSL_INLINE Int integer(std::int64_t x) { return x + Int{}; }
PDSL_INLINE Bits bits(std::uint64_t x) { return x + Bits{}; }
PDSL_INLINE Mask truth(bool x) { return integer(x ? -1 : 0); }

template <class Vector>
PDSL_INLINE Real as_real(Vector x) {
  return reinterpret_cast<Real>(x);
}
template <class Vector>
PDSL_INLINE Int as_int(Vector x) {
  return reinterpret_cast<Int>(x);
}
template <class Vector>
PDSL_INLINE Bits as_bits(Vector x) {
  return reinterpret_cast<Bits>(x);
}

template <class Vector>
PDSL_INLINE Vector select(Mask condition, Vector yes, Vector no) {
  return condition ? yes : no;
}

PDSL_INLINE Real masked(Mask keeps, Real x) { return as_real(as_int(x) & keeps); }

PDSL_INLINE Real abs(Real x) { return as_real(as_bits(x) & ~(std::uint64_t{1} << 63)); }
PDSL_INLINE std::int64_t first_lane(Int x) { return x[0]; }

template <class Function>
PDSL_INLINE Real each_lane(Function function) {
  Real result{};
  for (int lane = 0; lane < width; ++lane) result[lane] = function(lane);
  return result;
}

PDSL_INLINE Int lane_numbers() {
  Int numbers{};
  PDSL_UNROLL
  for (int lane = 0; lane < width; ++lane) numbers[lane] = lane;
  return numbers;
}

/// Four doubles of each lane's record.
struct Plane {
  Real field[4];
};

#if PDSL_WIDTH == 8

PDSL_INLINE std::uint8_t lane_bits(Mask x) { return _mm512_test_epi64_mask(__m512i(x), __m512i(x)); }
PDSL_INLINE Real fma(Real x, Real y, Real z) { return _mm512_fmadd_pd(x, y, z); }
PDSL_INLINE Real floor(Real x) { return _mm512_roundscale_pd(x, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC); }
PDSL_INLINE Real nearest_whole(Real x) {
  return _mm512_roundscale_pd(x, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
}
PDSL_INLINE Bits wide_product(Bits x, Bits y) { return as_bits(_mm512_mul_epu32(__m512i(x), __m512i(y))); }
PDSL_INLINE Int widen(const std::uint32_t* entries) {
  return as_int(_mm512_cvtepu32_epi64(_mm256_loadu_si256(reinterpret_cast<const __m256i*>(entries))));
}
PDSL_INLINE Real gather(const double* base, Int index) { return _mm512_i64gather_pd(__m512i(index), base, 8); }
PDSL_INLINE void scatter(std::uint32_t* base, Int index, const std::uint32_t* values) {
  _mm512_i64scatter_epi32(base, __m512i(index), _mm256_loadu_si256(reinterpret_cast<const __m256i*>(values)), 4);
}

PDSL_INLINE Real add_if(Mask counts, Real x, Real sum) { return select(counts, sum + x, sum); }
PDSL_INLINE Real add_if(Mask counts, Real x, Real y, Real sum) { return select(counts, fma(x, y, sum), sum); }
PDSL_INLINE Real add_finite_if(Mask counts, Real finite, Real y, Real sum) { return add_if(counts, finite, y, sum); }

/// This takes two of Newton's steps from a 14-bit estimate. The last works on the exact residual, so a perfect square
/// has its root.
PDSL_INLINE Real sqrt(Real x) {
  const Real guess = _mm512_rsqrt14_pd(x);
  const Real error = _mm512_fnmadd_pd(x * guess, 0.5 * guess, real(0.5));
  const Real root = fma(x * guess, error, x * guess);
  const Real better = fma(_mm512_fnmadd_pd(root, root, x), fma(0.5 * guess, error, 0.5 * guess), root);
  constexpr std::int64_t keep_special_values = 0x00100100;  // These are the zeros and infinity.
  return _mm512_fixupimm_pd(better, x, _mm512_set1_epi64(keep_special_values), 0);
}

/// A 14-bit estimate and one step of fourth order take a third of the time of a root and a division.
PDSL_INLINE Real inverse_sqrt(Real x) {
  const Real guess = _mm512_rsqrt14_pd(x);
  const Real error = _mm512_fnmadd_pd(x * guess, guess, real(1));
  const Real better = fma(guess * error, fma(fma(error, real(0.3125), real(0.375)), error, real(0.5)), guess);
  constexpr std::int64_t keep_special_values = 0x00800500;  // Zero gives infinity, and infinity zero.
  return _mm512_fixupimm_pd(better, x, _mm512_set1_epi64(keep_special_values), 0);
}

/// This goes the same way, since Intel's divider alone would set the pace of a Lennard-Jones loop. A Zen's keeps up.
PDSL_INLINE Real reciprocal(Real x) {
  if constexpr (is_for_zen) return 1.0 / x;
  const Real guess = _mm512_rcp14_pd(x);
  const Real error = _mm512_fnmadd_pd(x, guess, real(1));
  const Real better = fma(guess, fma(fma(error, error, error), error, error), guess);
  constexpr std::int64_t keep_special_guesses = 0x00110100;  // These are the zeros and infinities.
  return _mm512_fixupimm_pd(better, guess, _mm512_set1_epi64(keep_special_guesses), 0);
}

/// One load for each record and a transpose are about twice as fast as a gather for each field.
PDSL_INLINE Plane load_plane(const double* base, const std::uint32_t* offsets) {
  const auto two = [&](int low, int high) {
    return _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_load_pd(base + offsets[low])),
                              _mm256_load_pd(base + offsets[high]), 1);
  };
  const Real a = two(0, 2), b = two(1, 3), c = two(4, 6), d = two(5, 7);
  const Real even[2] = {_mm512_unpacklo_pd(a, b), _mm512_unpacklo_pd(c, d)};
  const Real odd[2] = {_mm512_unpackhi_pd(a, b), _mm512_unpackhi_pd(c, d)};
  return {{_mm512_shuffle_f64x2(even[0], even[1], 0x88), _mm512_shuffle_f64x2(odd[0], odd[1], 0x88),
           _mm512_shuffle_f64x2(even[0], even[1], 0xDD), _mm512_shuffle_f64x2(odd[0], odd[1], 0xDD)}};
}

PDSL_INLINE void store_plane(double* records, const Plane& plane) {
  const Real front[2] = {_mm512_unpacklo_pd(plane.field[0], plane.field[1]),
                         _mm512_unpackhi_pd(plane.field[0], plane.field[1])};
  const Real back[2] = {_mm512_unpacklo_pd(plane.field[2], plane.field[3]),
                        _mm512_unpackhi_pd(plane.field[2], plane.field[3])};
  PDSL_UNROLL
  for (std::int64_t half = 0; half < 2; ++half) {
    const auto pick = __m512i(Int{0, 1, 8, 9, 2, 3, 10, 11} + 4 * half);
    const Real even = _mm512_permutex2var_pd(front[0], pick, back[0]);
    const Real odd = _mm512_permutex2var_pd(front[1], pick, back[1]);
    _mm512_storeu_pd(records + 16 * half, _mm512_shuffle_f64x2(even, odd, 0x44));
    _mm512_storeu_pd(records + 16 * half + 8, _mm512_shuffle_f64x2(even, odd, 0xEE));
  }
}

#else

PDSL_INLINE Real gather(const double* base, Int index) {
  return each_lane([&](int lane) { return base[index[lane]]; });
}
PDSL_INLINE void scatter(std::uint32_t* base, Int index, const std::uint32_t* values) {
  PDSL_UNROLL
  for (int lane = 0; lane < width; ++lane) base[index[lane]] = values[lane];
}

#if PDSL_WIDTH == 4

PDSL_INLINE std::uint8_t lane_bits(Mask x) { return _mm256_movemask_pd(as_real(x)); }
PDSL_INLINE Real fma(Real x, Real y, Real z) { return _mm256_fmadd_pd(x, y, z); }
PDSL_INLINE Real sqrt(Real x) { return _mm256_sqrt_pd(x); }
PDSL_INLINE Real floor(Real x) { return _mm256_floor_pd(x); }
PDSL_INLINE Real nearest_whole(Real x) { return _mm256_round_pd(x, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC); }
PDSL_INLINE Bits wide_product(Bits x, Bits y) { return as_bits(_mm256_mul_epu32(__m256i(x), __m256i(y))); }
PDSL_INLINE Int widen(const std::uint32_t* entries) {
  return as_int(_mm256_cvtepu32_epi64(_mm_loadu_si128(reinterpret_cast<const __m128i*>(entries))));
}

PDSL_INLINE Plane transposed(Real a, Real b, Real c, Real d) {
  const Real even[2] = {_mm256_unpacklo_pd(a, b), _mm256_unpacklo_pd(c, d)};
  const Real odd[2] = {_mm256_unpackhi_pd(a, b), _mm256_unpackhi_pd(c, d)};
  const auto low_halves = [](const Real(&two)[2]) {
    return _mm256_insertf128_pd(two[0], _mm256_castpd256_pd128(two[1]), 1);
  };
  const auto high_halves = [](const Real(&two)[2]) { return _mm256_permute2f128_pd(two[0], two[1], 0x31); };
  return {{low_halves(even), low_halves(odd), high_halves(even), high_halves(odd)}};
}

PDSL_INLINE Plane load_plane(const double* base, const std::uint32_t* offsets) {
  const auto record = [&](int lane) { return _mm256_load_pd(base + offsets[lane]); };
  return transposed(record(0), record(1), record(2), record(3));
}

PDSL_INLINE void store_plane(double* records, const Plane& plane) {
  const Plane lanes = transposed(plane.field[0], plane.field[1], plane.field[2], plane.field[3]);
  PDSL_UNROLL
  for (std::int64_t lane = 0; lane < width; ++lane) _mm256_storeu_pd(records + 4 * lane, lanes.field[lane]);
}

#else

PDSL_INLINE std::uint8_t lane_bits(Mask x) { return (x[0] & 1) | (x[1] & 2); }
PDSL_INLINE Real sqrt(Real x) {
  return each_lane([&](int lane) { return __builtin_sqrt(x[lane]); });
}
PDSL_INLINE Real floor(Real x) {
  return each_lane([&](int lane) { return __builtin_floor(x[lane]); });
}
PDSL_INLINE Real nearest_whole(Real x) {
  return each_lane([&](int lane) { return __builtin_rint(x[lane]); });
}
PDSL_INLINE Bits wide_product(Bits x, Bits y) { return (x & 0xFFFFFFFF) * (y & 0xFFFFFFFF); }
PDSL_INLINE Int widen(const std::uint32_t* entries) { return Int{entries[0], entries[1]}; }

PDSL_INLINE Real fma(Real x, Real y, Real z) {
#ifdef __FP_FAST_FMA
  return each_lane([&](int lane) { return __builtin_fma(x[lane], y[lane], z[lane]); });
#else
  return x * y + z;
#endif
}

PDSL_INLINE Plane load_plane(const double* base, const std::uint32_t* offsets) {
  const double* first = base + offsets[0];
  const double* second = base + offsets[1];
  return {{Real{first[0], second[0]}, Real{first[1], second[1]}, Real{first[2], second[2]}, Real{first[3], second[3]}}};
}

PDSL_INLINE void store_plane(double* records, const Plane& plane) {
  PDSL_UNROLL
  for (int at = 0; at < 4 * width; ++at) records[at] = plane.field[at % 4][at / 4];
}

#endif

// Without mask registers, clearing the terms is quicker than choosing between two sums. NaN times zero is NaN, so only
// a factor that is sure to be finite can stay.
PDSL_INLINE Real add_if(Mask counts, Real x, Real sum) { return sum + masked(counts, x); }
PDSL_INLINE Real add_if(Mask counts, Real x, Real y, Real sum) {
  return fma(masked(counts, x), masked(counts, y), sum);
}
PDSL_INLINE Real add_finite_if(Mask counts, Real finite, Real y, Real sum) {
  return fma(finite, masked(counts, y), sum);
}

PDSL_INLINE Real reciprocal(Real x) { return 1.0 / x; }
PDSL_INLINE Real inverse_sqrt(Real x) { return 1.0 / sqrt(x); }

#endif

PDSL_INLINE bool any(Mask x) { return lane_bits(x) != 0; }

// A number that no i64 holds has a check of its own, so `to_integer` may give anything for it.
#if PDSL_WIDTH == 8

PDSL_INLINE Real whole_part(Real x) { return _mm512_roundscale_pd(x, _MM_FROUND_TO_ZERO | _MM_FROUND_NO_EXC) + 0.0; }
PDSL_INLINE Real to_real(Int x) { return __builtin_convertvector(x, Real); }
PDSL_INLINE Int to_integer(Real x) { return as_int(_mm512_cvttpd_epi64(x)); }

#elif PDSL_WIDTH == 4

// AVX2 converts only lane by lane. So these put a whole number into the low bits of a large one, or take it from there.
PDSL_INLINE Real whole_part(Real x) { return _mm256_round_pd(x, _MM_FROUND_TO_ZERO | _MM_FROUND_NO_EXC) + 0.0; }
PDSL_INLINE Real to_real(Int x) {
  const Real high = as_real((as_bits(x) >> 32) ^ as_bits(real(0x1p84 + 0x1p63))) - (0x1p84 + 0x1p63 + 0x1p52);
  return high + as_real((as_bits(x) & 0xFFFFFFFF) | as_bits(real(0x1p52)));
}
PDSL_INLINE Int to_integer(Real x) {
  const Mask fits = abs(x) < 0x1p63;
  if (__builtin_expect(any(fits & (abs(x) >= 0x1p50)), 0)) return __builtin_convertvector(masked(fits, x), Int);
  const Real shifted = _mm256_round_pd(x, _MM_FROUND_TO_ZERO | _MM_FROUND_NO_EXC) + 0x1.8p52;
  return as_int(as_bits(shifted) - as_bits(real(0x1.8p52)));
}

#else

PDSL_INLINE Real whole_part(Real x) { return select(x < 0.0, -floor(-x), floor(x)) + 0.0; }
PDSL_INLINE Real to_real(Int x) { return __builtin_convertvector(x, Real); }
PDSL_INLINE Int to_integer(Real x) { return __builtin_convertvector(masked(abs(x) < 0x1p63, x), Int); }

#endif

}  // namespace pdsl::kernel
