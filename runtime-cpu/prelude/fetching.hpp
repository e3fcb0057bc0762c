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

#if PDSL_WIDTH == 4
// AVX2 compares only 32 bits without a sign, so these two take each half on its own. An index in range still passes
// unchanged, and one out of range still shows, though a message may then have the low bits of another in a huge one.
PDSL_INLINE Int at_most(Int index, Int last) { return as_int(_mm256_min_epu32(__m256i(index), __m256i(last))); }
PDSL_INLINE Int worse_index(Mask counts, Int index, Int worst) {
  return as_int(_mm256_max_epu32(__m256i(index & counts), __m256i(worst)));
}
#else
PDSL_INLINE Int at_most(Int index, Int last) {
  return as_int(as_bits(index) < as_bits(last) ? as_bits(index) : as_bits(last));
}
PDSL_INLINE Int worse_index(Mask counts, Int index, Int worst) {
  const Int larger = as_int(as_bits(index) > as_bits(worst) ? as_bits(index) : as_bits(worst));
  return select(counts, larger, worst);
}
#endif

/// The low half of each lane. Loading those from memory is quicker than taking each out of its register.
struct Offsets {
  PDSL_INLINE explicit Offsets(const Int& offsets) {
    const auto* halves = reinterpret_cast<const volatile std::uint32_t*>(&offsets);
    constexpr int low = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? 0 : 1;
    PDSL_UNROLL
    for (int at = 0; at < width; ++at) lane[at] = halves[2 * at + low];
  }
  std::uint32_t lane[width];
};

PDSL_INLINE Real fetch_one(const double* values, const Int& offsets) {
#if PDSL_WIDTH == 8
  return gather(values, offsets);
#else
  const Offsets at(offsets);
  return each_lane([&](int lane) { return values[at.lane[lane]]; });
#endif
}

/// Gives two values from each offset on, as the first two fields.
PDSL_INLINE Plane fetch_two(const double* values, const Int& offsets) {
#if PDSL_WIDTH > 2
  const Offsets at(offsets);
  const auto two = [&](int lane) { return _mm256_loadu2_m128d(values + at.lane[lane + 2], values + at.lane[lane]); };
#endif
#if PDSL_WIDTH == 8
  const Real even = _mm512_insertf64x4(_mm512_castpd256_pd512(two(0)), two(4), 1);
  const Real odd = _mm512_insertf64x4(_mm512_castpd256_pd512(two(1)), two(5), 1);
  return {{_mm512_unpacklo_pd(even, odd), _mm512_unpackhi_pd(even, odd)}};
#elif PDSL_WIDTH == 4
  return {{_mm256_unpacklo_pd(two(0), two(1)), _mm256_unpackhi_pd(two(0), two(1))}};
#else
  return {{fetch_one(values, offsets), fetch_one(values + 1, offsets)}};
#endif
}

PDSL_INLINE Plane fetch_four(const double* values, const Int& offsets) {
  return load_plane(values, Offsets(offsets).lane);
}

}  // namespace pdsl::kernel
