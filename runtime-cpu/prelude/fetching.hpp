#pragma once
// How the lanes of a vector each fetch from their own place in a table.

#include "runtime-cpu/prelude/vectors.hpp"

namespace pdsl::kernel {

/// A table of up to this many values is shuffled in registers, in a tenth of the time of a gather.
constexpr int longest_shuffled = width == 8 ? 64 : width == 4 ? 4 : 0;

/// Takes any index, and reads up to seven values past the table's end.
template <int size>
PDSL_INLINE Real shuffle(const double* table, Int index) {
#if PDSL_WIDTH == 8
  if constexpr (size <= 8) {
    return _mm512_permutexvar_pd(__m512i(index), _mm512_loadu_pd(table));
  } else if constexpr (size <= 16) {
    return _mm512_permutex2var_pd(_mm512_loadu_pd(table), __m512i(index), _mm512_loadu_pd(table + 8));
  } else {
    constexpr int half = size <= 32 ? 16 : 32;
    return select((index & half) == 0, shuffle<half>(table, index), shuffle<size - half>(table + half, index));
  }
#elif PDSL_WIDTH == 4
  const Bits low_half = (as_bits(index) & 3) << 1;
  const auto halves = __m256i(low_half | (low_half + 1) << 32);
  return Real(_mm256_permutevar8x32_ps(_mm256_castpd_ps(_mm256_loadu_pd(table)), halves));
#else
  return gather(table, index);
#endif
}

/// The offsets of the lanes, in memory. Loading them from there is quicker than taking each out of its register.
struct Offsets {
  PDSL_INLINE explicit Offsets(Entries offsets) {
    __builtin_memcpy(lane, &offsets, sizeof lane);
    asm("" : "+m"(lane));
  }
  std::uint32_t lane[width];
};

PDSL_INLINE Plane fetch_four(const double* records, Int index) {
  return load_plane(records, Offsets(__builtin_convertvector(index, Entries) * 4).lane);
}

/// Takes a whole number in [0, 2^31), which is quicker to convert to 32 bits than to 64.
PDSL_INLINE Plane fetch_four(const double* records, Real index) {
  using Narrow = std::int32_t __attribute__((vector_size(4 * width)));
  return load_plane(records, Offsets(reinterpret_cast<Entries>(__builtin_convertvector(index, Narrow)) * 4).lane);
}

/// Fetches records of two values, and gives them as the first two fields.
PDSL_INLINE Plane fetch_two(const double* records, Int index) {
#if PDSL_WIDTH > 2
  const Offsets offsets(__builtin_convertvector(index, Entries) * 2);
  const auto two = [&](int lane) {
    return _mm256_loadu2_m128d(records + offsets.lane[lane + 2], records + offsets.lane[lane]);
  };
#endif
#if PDSL_WIDTH == 8
  const Real even = _mm512_insertf64x4(_mm512_castpd256_pd512(two(0)), two(4), 1);
  const Real odd = _mm512_insertf64x4(_mm512_castpd256_pd512(two(1)), two(5), 1);
  return {{_mm512_unpacklo_pd(even, odd), _mm512_unpackhi_pd(even, odd)}};
#elif PDSL_WIDTH == 4
  return {{_mm256_unpacklo_pd(two(0), two(1)), _mm256_unpackhi_pd(two(0), two(1))}};
#else
  return {{gather(records, index * 2), gather(records + 1, index * 2)}};
#endif
}

}  // namespace pdsl::kernel
