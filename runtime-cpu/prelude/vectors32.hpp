#pragma once
// SIMD values with lanes of 32 bits, for the pair loops of mixed precision.
//
// Such a vector has twice the lanes of a slice. So it holds two rows of the slice, one in each half, and a value of
// the particles' own stands in both halves. A value of 64 bits that differs from row to row needs a vector for each.

#include "runtime-cpu/prelude/vectors.hpp"

#define PDSL_HAS_VALUES32

namespace pdsl::kernel {

constexpr int width32 = 2 * width;
using Real32 = float __attribute__((vector_size(4 * width32)));
using Bits32 = std::uint32_t __attribute__((vector_size(4 * width32)));
using Int32 = decltype(Real32{} < Real32{});
using Mask32 = Int32;

PDSL_INLINE Real32 real32(float x) { return x - Real32{}; }
PDSL_INLINE Int32 integer32(std::int32_t x) { return x + Int32{}; }
PDSL_INLINE Bits32 bits32(std::uint32_t x) { return x + Bits32{}; }
PDSL_INLINE Mask32 truth32(bool x) { return integer32(x ? -1 : 0); }

template <class Vector>
PDSL_INLINE Real32 as_real32(Vector x) {
  return reinterpret_cast<Real32>(x);
}
template <class Vector>
PDSL_INLINE Int32 as_int32(Vector x) {
  return reinterpret_cast<Int32>(x);
}
template <class Vector>
PDSL_INLINE Bits32 as_bits32(Vector x) {
  return reinterpret_cast<Bits32>(x);
}

template <class Vector>
PDSL_INLINE Vector select(Mask32 condition, Vector yes, Vector no) {
  return condition ? yes : no;
}
PDSL_INLINE Real32 masked(Mask32 keeps, Real32 x) { return as_real32(as_int32(x) & keeps); }
PDSL_INLINE Real32 abs(Real32 x) { return as_real32(as_int32(x) & 0x7FFFFFFF); }
PDSL_INLINE Real32 to_real(Int32 x) { return __builtin_convertvector(x, Real32); }
/// This takes only what an Int32 can hold.
PDSL_INLINE Int32 to_integer(Real32 x) { return __builtin_convertvector(x, Int32); }

template <class Function>
PDSL_INLINE Real32 each_lane32(Function function) {
  Real32 result{};
  for (int lane = 0; lane < width32; ++lane) result[lane] = function(lane);
  return result;
}

/// Four fields of each lane's record.
struct Plane32 {
  Real32 field[4];
};

// Each set of instructions has these:
// - `narrowed` makes one vector of the two that hold its halves in 64 bits. A whole number keeps its low bits.
// - `widened` gives one half in 64 bits, and `second_half_of` puts the second in both places.
// - `load_plane` takes an offset for each lane, and `store_plane` stores the records of the first half.

#if PDSL_WIDTH == 8

PDSL_INLINE bool any(Mask32 x) { return _mm512_test_epi32_mask(__m512i(x), __m512i(x)) != 0; }
PDSL_INLINE Real32 fma(Real32 x, Real32 y, Real32 z) { return _mm512_fmadd_ps(x, y, z); }
PDSL_INLINE Real32 floor(Real32 x) { return _mm512_roundscale_ps(x, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC); }
PDSL_INLINE Real32 nearest_whole(Real32 x) {
  return _mm512_roundscale_ps(x, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
}
PDSL_INLINE Real32 sqrt(Real32 x) { return _mm512_sqrt_ps(x); }

// One of Newton's steps takes a 14-bit estimate to all the bits of a float.
PDSL_INLINE Real32 inverse_sqrt(Real32 x) {
  const Real32 guess = _mm512_rsqrt14_ps(x);
  const Real32 better = fma(0.5F * guess, _mm512_fnmadd_ps(x * guess, guess, real32(1)), guess);
  constexpr int keep_special_values = 0x00800600;  // Zero gives infinity with its sign, and infinity zero.
  return _mm512_fixupimm_ps(better, x, _mm512_set1_epi32(keep_special_values), 0);
}
PDSL_INLINE Real32 reciprocal(Real32 x) {
  if constexpr (is_for_zen) return 1.0F / x;
  const Real32 guess = _mm512_rcp14_ps(x);
  const Real32 better = fma(guess, _mm512_fnmadd_ps(x, guess, real32(1)), guess);
  constexpr int keep_special_guesses = 0x00110100;  // These are the zeros and infinities.
  return _mm512_fixupimm_ps(better, guess, _mm512_set1_epi32(keep_special_guesses), 0);
}
PDSL_INLINE Real32 over(Real32 top, Real32 x) { return is_for_zen ? top / x : top * reciprocal(x); }

PDSL_INLINE Real32 narrowed(Real low, Real high) {
  return _mm512_insertf32x8(_mm512_castps256_ps512(_mm512_cvtpd_ps(low)), _mm512_cvtpd_ps(high), 1);
}
PDSL_INLINE Int32 narrowed(Int low, Int high) {
  constexpr Int32 low_words = {0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30};
  return as_int32(_mm512_permutex2var_epi32(__m512i(low), __m512i(low_words), __m512i(high)));
}
PDSL_INLINE __m256 half_of(Real32 x, int half) {
  return half == 0 ? _mm512_castps512_ps256(x) : _mm512_extractf32x8_ps(x, 1);
}
PDSL_INLINE Real32 second_half_of(Real32 x) { return _mm512_shuffle_f32x4(x, x, 0xEE); }
PDSL_INLINE Real widened(Real32 x, int half = 0) { return _mm512_cvtps_pd(half_of(x, half)); }
PDSL_INLINE Int widened(Int32 x, int half = 0) {
  return as_int(_mm512_cvtepi32_epi64(_mm256_castps_si256(half_of(as_real32(x), half))));
}

/// Gives every fourth record from `first` on.
PDSL_INLINE Real32 load_records(const float* base, const std::uint32_t* offsets, int first) {
  const auto two = [&](int lane) { return _mm256_loadu2_m128(base + offsets[lane + 4], base + offsets[lane]); };
  return _mm512_insertf32x8(_mm512_castps256_ps512(two(first)), two(first + 8), 1);
}
#define PDSL_IN_EACH_QUARTET(name) _mm512_##name

PDSL_INLINE Real32 add_if(Mask32 counts, Real32 x, Real32 sum) { return select(counts, sum + x, sum); }
PDSL_INLINE Real32 add_if(Mask32 counts, Real32 x, Real32 y, Real32 sum) { return select(counts, fma(x, y, sum), sum); }
PDSL_INLINE Real32 add_finite_if(Mask32 counts, Real32 finite, Real32 y, Real32 sum) {
  return add_if(counts, finite, y, sum);
}

#else
#if PDSL_WIDTH == 4

PDSL_INLINE bool any(Mask32 x) { return _mm256_movemask_ps(as_real32(x)) != 0; }
PDSL_INLINE Real32 fma(Real32 x, Real32 y, Real32 z) { return _mm256_fmadd_ps(x, y, z); }
PDSL_INLINE Real32 floor(Real32 x) { return _mm256_floor_ps(x); }
PDSL_INLINE Real32 nearest_whole(Real32 x) { return _mm256_round_ps(x, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC); }
PDSL_INLINE Real32 sqrt(Real32 x) { return _mm256_sqrt_ps(x); }

PDSL_INLINE Real32 narrowed(Real low, Real high) {
  return _mm256_set_m128(_mm256_cvtpd_ps(high), _mm256_cvtpd_ps(low));
}
PDSL_INLINE Int32 narrowed(Int low, Int high) {
  const __m256 low_words = _mm256_shuffle_ps(as_real32(low), as_real32(high), 0x88);
  return as_int32(_mm256_permute4x64_pd(_mm256_castps_pd(low_words), 0xD8));
}
PDSL_INLINE __m128 half_of(Real32 x, int half) {
  return half == 0 ? _mm256_castps256_ps128(x) : _mm256_extractf128_ps(x, 1);
}
PDSL_INLINE Real32 second_half_of(Real32 x) { return _mm256_permute2f128_ps(x, x, 0x11); }
PDSL_INLINE Real widened(Real32 x, int half = 0) { return _mm256_cvtps_pd(half_of(x, half)); }
PDSL_INLINE Int widened(Int32 x, int half = 0) {
  return as_int(_mm256_cvtepi32_epi64(_mm_castps_si128(half_of(as_real32(x), half))));
}

/// Gives every fourth record from `first` on.
PDSL_INLINE Real32 load_records(const float* base, const std::uint32_t* offsets, int first) {
  return _mm256_loadu2_m128(base + offsets[first + 4], base + offsets[first]);
}
#define PDSL_IN_EACH_QUARTET(name) _mm256_##name

#else

PDSL_INLINE bool any(Mask32 x) { return (x[0] | x[1] | x[2] | x[3]) != 0; }
PDSL_INLINE Real32 fma(Real32 x, Real32 y, Real32 z) {
#ifdef __FP_FAST_FMAF
  return each_lane32([&](int lane) { return __builtin_fmaf(x[lane], y[lane], z[lane]); });
#else
  return x * y + z;
#endif
}
PDSL_INLINE Real32 floor(Real32 x) {
  return each_lane32([&](int lane) { return __builtin_floorf(x[lane]); });
}
PDSL_INLINE Real32 nearest_whole(Real32 x) {
  return each_lane32([&](int lane) { return __builtin_rintf(x[lane]); });
}
PDSL_INLINE Real32 sqrt(Real32 x) {
  return each_lane32([&](int lane) { return __builtin_sqrtf(x[lane]); });
}

PDSL_INLINE Real32 narrowed(Real low, Real high) {
  return each_lane32([&](int lane) { return static_cast<float>(lane < width ? low[lane] : high[lane - width]); });
}
PDSL_INLINE Int32 narrowed(Int low, Int high) {
  const auto low_word = [](std::int64_t x) { return static_cast<std::int32_t>(x); };
  return Int32{low_word(low[0]), low_word(low[1]), low_word(high[0]), low_word(high[1])};
}
PDSL_INLINE Real32 second_half_of(Real32 x) { return Real32{x[2], x[3], x[2], x[3]}; }
PDSL_INLINE Real widened(Real32 x, int half = 0) { return Real{x[half * width], x[half * width + 1]}; }
PDSL_INLINE Int widened(Int32 x, int half = 0) { return Int{x[half * width], x[half * width + 1]}; }

PDSL_INLINE Plane32 load_plane(const float* base, const std::uint32_t* offsets) {
  const auto field = [&](int at) { return each_lane32([&](int lane) { return base[offsets[lane] + at]; }); };
  return {{field(0), field(1), field(2), field(3)}};
}
PDSL_INLINE void store_plane(float* records, const Plane32& plane) {
  PDSL_UNROLL
  for (int at = 0; at < 4 * width; ++at) records[at] = plane.field[at % 4][at / 4];
}

#endif

PDSL_INLINE Real32 add_if(Mask32 counts, Real32 x, Real32 sum) { return sum + masked(counts, x); }
PDSL_INLINE Real32 add_if(Mask32 counts, Real32 x, Real32 y, Real32 sum) {
  return fma(masked(counts, x), masked(counts, y), sum);
}
PDSL_INLINE Real32 add_finite_if(Mask32 counts, Real32 finite, Real32 y, Real32 sum) {
  return fma(finite, masked(counts, y), sum);
}

PDSL_INLINE Real32 reciprocal(Real32 x) { return 1.0F / x; }
PDSL_INLINE Real32 inverse_sqrt(Real32 x) { return 1.0F / sqrt(x); }
PDSL_INLINE Real32 over(Real32 top, Real32 x) { return top / x; }

#endif

#if PDSL_WIDTH > 2

/// Transposes within each four lanes, which is quick on every processor.
PDSL_INLINE Plane32 transposed(Real32 a, Real32 b, Real32 c, Real32 d) {
  const Real32 front[2] = {PDSL_IN_EACH_QUARTET(unpacklo_ps)(a, b), PDSL_IN_EACH_QUARTET(unpacklo_ps)(c, d)};
  const Real32 back[2] = {PDSL_IN_EACH_QUARTET(unpackhi_ps)(a, b), PDSL_IN_EACH_QUARTET(unpackhi_ps)(c, d)};
  const auto even = [](const Real32(&two)[2]) { return PDSL_IN_EACH_QUARTET(shuffle_ps)(two[0], two[1], 0x44); };
  const auto odd = [](const Real32(&two)[2]) { return PDSL_IN_EACH_QUARTET(shuffle_ps)(two[0], two[1], 0xEE); };
  return {{even(front), odd(front), even(back), odd(back)}};
}

PDSL_INLINE Plane32 load_plane(const float* base, const std::uint32_t* offsets) {
  return transposed(load_records(base, offsets, 0), load_records(base, offsets, 1), load_records(base, offsets, 2),
                    load_records(base, offsets, 3));
}

PDSL_INLINE void store_plane(float* records, const Plane32& plane) {
  const Plane32 lanes = transposed(plane.field[0], plane.field[1], plane.field[2], plane.field[3]);
  PDSL_UNROLL
  for (std::int64_t lane = 0; lane < 4; ++lane) {
#if PDSL_WIDTH == 8
    _mm256_storeu2_m128(records + 4 * (lane + 4), records + 4 * lane, half_of(lanes.field[lane], 0));
#else
    _mm_storeu_ps(records + 4 * lane, half_of(lanes.field[lane], 0));
#endif
  }
}

#endif

PDSL_INLINE void scatter(std::uint32_t* base, Int32 index, const std::uint32_t* values) {
#if PDSL_WIDTH == 8
  _mm512_i32scatter_epi32(base, __m512i(index), _mm512_loadu_si512(values), 4);
#else
  PDSL_UNROLL
  for (int lane = 0; lane < width32; ++lane) base[index[lane]] = values[lane];
#endif
}

/// A value that is the same for both rows.
template <class Wide>
PDSL_INLINE auto narrowed(Wide x) {
  return narrowed(x, x);
}

/// Narrows what a function gives for each half.
template <class Function>
PDSL_INLINE auto narrowed_from(Function of_half) {
  return narrowed(of_half(0), of_half(1));
}

/// Joins what the two rows of each particle have come to.
template <class Combine>
PDSL_INLINE Real total_of(Real32 part, Combine combine) {
  return widened(combine(part, second_half_of(part)));
}

}  // namespace pdsl::kernel
