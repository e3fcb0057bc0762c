#pragma once
// How lanes of 32 bits each fetch from their own place in a table of floats.

#include "runtime-cpu/prelude/vectors32.hpp"

namespace pdsl::kernel {

/// A table of up to this many values is shuffled in registers.
constexpr int longest_shuffled32 = width == 8 ? 64 : width == 4 ? 16 : 0;

/// Takes any index, and reads up to fifteen values past the table's end.
template <int size>
PDSL_INLINE Real32 shuffle(const float* table, Int32 index) {
  if constexpr (size > width32) {
    constexpr int half = size <= 2 * width32 ? width32 : 2 * width32;
    return select((index & half) == 0, shuffle<half>(table, index), shuffle<size - half>(table + half, index));
  } else {
#if PDSL_WIDTH == 8
    return _mm512_permutexvar_ps(__m512i(index), _mm512_loadu_ps(table));
#elif PDSL_WIDTH == 4
    return _mm256_permutevar8x32_ps(_mm256_loadu_ps(table), __m256i(index));
#else
    return each_lane32([&](int lane) { return table[index[lane] & (width32 - 1)]; });
#endif
  }
}

/// Loading the lanes from memory is quicker than taking each out of its register.
struct Offsets32 {
  PDSL_INLINE explicit Offsets32(const Int32& offsets) {
    const auto* stored = reinterpret_cast<const volatile std::uint32_t*>(&offsets);
    PDSL_UNROLL
    for (int at = 0; at < width32; ++at) lane[at] = stored[at];
  }
  std::uint32_t lane[width32];
};

PDSL_INLINE Real32 fetch_one(const float* values, const Int32& offsets) {
#if PDSL_WIDTH == 8
  return _mm512_i32gather_ps(__m512i(offsets), values, 4);
#else
  const Offsets32 at(offsets);
  return each_lane32([&](int lane) { return values[at.lane[lane]]; });
#endif
}

PDSL_INLINE Plane32 fetch_four(const float* values, const Int32& offsets) {
  return load_plane(values, Offsets32(offsets).lane);
}

/// Gives two values from each offset on, as the first two fields. It reads the next two as well, since a load of all
/// four and half a transpose are the quickest way.
PDSL_INLINE Plane32 fetch_two(const float* values, const Int32& offsets) { return fetch_four(values, offsets); }

}  // namespace pdsl::kernel
