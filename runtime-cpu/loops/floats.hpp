#pragma once
// Vectors of 32-bit lanes for the neighbour search, on AVX-512 or AVX2.

#include <immintrin.h>

#include "runtime-core/device/space.hpp"

namespace pdsl::runtime::PDSL_INSTRUCTIONS {

#ifdef __AVX512F__
constexpr int lanes = 16;
#else
constexpr int lanes = 8;
#endif
constexpr int slice_width = lanes / 2;
constexpr int axes = Grid::axes;

using Floats = float __attribute__((vector_size(4 * lanes)));
using Ints = std::int32_t __attribute__((vector_size(4 * lanes)));
using Unsigned = std::uint32_t __attribute__((vector_size(4 * lanes)));

template <class Vector>
PDSL_ELEMENT Vector load(const void* from) {
  Vector value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}
template <class Vector>
PDSL_ELEMENT void store(void* to, Vector value) {
  __builtin_memcpy(to, &value, sizeof value);
}
PDSL_ELEMENT Floats spread(float x) { return x - Floats{}; }
PDSL_ELEMENT Ints spread(std::int32_t x) { return x + Ints{}; }

#ifdef __AVX512F__

using Chosen = __mmask16;
constexpr Ints lane_numbers = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

PDSL_ELEMENT Floats fma(Floats x, Floats y, Floats z) { return _mm512_fmadd_ps(x, y, z); }
/// How far x is outside [-half, half].
PDSL_ELEMENT Floats beyond(Floats x, Floats half) {
  constexpr int least_magnitude_with_first_sign = 2;
  return x - _mm512_mask_range_ps(x, 0xFFFF, x, half, least_magnitude_with_first_sign);
}
PDSL_ELEMENT Chosen below(Ints x, Ints y) { return _mm512_cmplt_epi32_mask(__m512i(x), __m512i(y)); }
PDSL_ELEMENT Chosen below(Floats x, Floats y) { return _mm512_cmp_ps_mask(x, y, _CMP_LT_OQ); }
PDSL_ELEMENT Chosen and_below(Chosen chosen, Floats x, Floats y) {
  return _mm512_mask_cmp_ps_mask(chosen, x, y, _CMP_LT_OQ);
}
PDSL_ELEMENT Chosen and_unequal(Chosen chosen, Ints x, Ints y) {
  return _mm512_mask_cmpneq_epi32_mask(chosen, __m512i(x), __m512i(y));
}
PDSL_ELEMENT int count_of(Chosen chosen) { return __builtin_popcount(_cvtmask16_u32(chosen)); }
/// The chosen lanes, moved to the front.
template <class Vector>
PDSL_ELEMENT Vector compress(Chosen chosen, Vector x) {
  return Vector(_mm512_mask_compress_epi32(__m512i(x), chosen, __m512i(x)));
}

/// In the chosen lanes, the first word of that pair of words.
PDSL_ELEMENT Ints gather_pairs(Chosen chosen, const void* pairs, Ints indices, Ints otherwise) {
  return Ints(_mm512_mask_i32gather_epi32(__m512i(otherwise), chosen, __m512i(indices), pairs, 8));
}

PDSL_ELEMENT Ints zip_low(Ints x, Ints y) {
  return __builtin_shufflevector(x, y, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
}
PDSL_ELEMENT Ints zip_high(Ints x, Ints y) {
  return __builtin_shufflevector(x, y, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
}

#else

using Chosen = unsigned;
constexpr Ints lane_numbers = {0, 1, 2, 3, 4, 5, 6, 7};

PDSL_ELEMENT Floats fma(Floats x, Floats y, Floats z) { return _mm256_fmadd_ps(x, y, z); }
PDSL_ELEMENT Floats beyond(Floats x, Floats half) { return x - _mm256_min_ps(_mm256_max_ps(x, -half), half); }
template <class Vector>
PDSL_ELEMENT Chosen below(Vector x, Vector y) {
  return _mm256_movemask_ps(Floats(x < y));
}
PDSL_ELEMENT Chosen and_below(Chosen chosen, Floats x, Floats y) { return chosen & below(x, y); }
PDSL_ELEMENT Chosen and_unequal(Chosen chosen, Ints x, Ints y) { return chosen & ~_mm256_movemask_ps(Floats(x == y)); }
PDSL_ELEMENT int count_of(Chosen chosen) { return __builtin_popcount(chosen); }

/// For each choice of lanes, their numbers.
struct Compressions {
  alignas(32) std::int32_t sources[1 << lanes][lanes] = {};
  constexpr Compressions() {
    for (int chosen = 0; chosen < 1 << lanes; ++chosen) {
      for (int lane = 0, next = 0; lane < lanes; ++lane) {
        if ((chosen >> lane & 1) != 0) sources[chosen][next++] = lane;
      }
    }
  }
};
constexpr Compressions compressions;

template <class Vector>
PDSL_ELEMENT Vector compress(Chosen chosen, Vector x) {
  return Vector(_mm256_permutevar8x32_epi32(__m256i(x), load<__m256i>(compressions.sources[chosen])));
}

PDSL_ELEMENT Ints gather_pairs(Chosen chosen, const void* pairs, Ints indices, Ints otherwise) {
  const Ints in_sign_bits = spread(static_cast<std::int32_t>(chosen)) << (31 - lane_numbers);
  return Ints(_mm256_mask_i32gather_epi32(__m256i(otherwise), static_cast<const int*>(pairs), __m256i(indices),
                                          __m256i(in_sign_bits), 8));
}

PDSL_ELEMENT Ints zip_low(Ints x, Ints y) { return __builtin_shufflevector(x, y, 0, 8, 1, 9, 2, 10, 3, 11); }
PDSL_ELEMENT Ints zip_high(Ints x, Ints y) { return __builtin_shufflevector(x, y, 4, 12, 5, 13, 6, 14, 7, 15); }

#endif

/// Turns one vector for each lane of a slice into `lanes` rows of it.
PDSL_ELEMENT void transpose(Ints (&block)[slice_width]) {
#pragma GCC unroll 4
  for (int round = 1; round < slice_width; round *= 2) {
    Ints zipped[slice_width];
#pragma GCC unroll 4
    for (std::int64_t pair = 0; pair < slice_width / 2; ++pair) {
      zipped[2 * pair] = zip_low(block[pair], block[pair + slice_width / 2]);
      zipped[2 * pair + 1] = zip_high(block[pair], block[pair + slice_width / 2]);
    }
#pragma GCC unroll 8
    for (int at = 0; at < slice_width; ++at) block[at] = zipped[at];
  }
}

}  // namespace pdsl::runtime::PDSL_INSTRUCTIONS
