#pragma once
// Vectors of 32-bit lanes for the neighbour search, from Highway. Their width follows the flags that a file is compiled
// with: 16 lanes for AVX-512, 8 for AVX2, and 4 for NEON.

#include <hwy/highway.h>

#include <utility>

#include "runtime-core/device/space.hpp"

namespace pdsl::runtime::PDSL_INSTRUCTIONS {

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::ScalableTag<float> of_floats;
constexpr hn::ScalableTag<std::int32_t> of_ints;
using Floats = hn::Vec<decltype(of_floats)>;
using Ints = hn::Vec<decltype(of_ints)>;
using Chosen = hn::Mask<decltype(of_floats)>;

constexpr int lanes = static_cast<int>(hn::MaxLanes(of_floats));
/// A module's vectors hold doubles, so its slices have half as many lanes.
constexpr int slice_width = lanes / 2;
static_assert(slice_width == PDSL_SLICE_WIDTH, "Highway has chosen other instructions than the build asked for");

constexpr int axes = Grid::axes;

PDSL_ELEMENT Floats spread(float x) { return hn::Set(of_floats, x); }
PDSL_ELEMENT Ints spread(std::int32_t x) { return hn::Set(of_ints, x); }
PDSL_ELEMENT Floats load(const float* from) { return hn::LoadU(of_floats, from); }
PDSL_ELEMENT Ints load(const std::int32_t* from) { return hn::LoadU(of_ints, from); }
PDSL_ELEMENT void store(float* to, Floats values) { hn::StoreU(values, of_floats, to); }
PDSL_ELEMENT void store(std::int32_t* to, Ints values) { hn::StoreU(values, of_ints, to); }

PDSL_ELEMENT Chosen below(Ints x, Ints y) { return hn::RebindMask(of_floats, x < y); }
PDSL_ELEMENT Chosen equal(Ints x, Ints y) { return hn::RebindMask(of_floats, x == y); }
/// Chooses the lanes below `count`, which may be any number.
PDSL_ELEMENT Chosen first_lanes(std::int32_t count) { return below(hn::Iota(of_ints, 0), spread(count)); }
PDSL_ELEMENT std::int64_t count_of(Chosen chosen) {
  return static_cast<std::int64_t>(hn::CountTrue(of_floats, chosen));
}

/// Gives a bit for each lane.
template <class Lanes>
PDSL_ELEMENT unsigned bits_of(Lanes of_lanes, hn::Mask<Lanes> chosen) {
  std::uint8_t bytes[8] = {};
  hn::StoreMaskBits(of_lanes, chosen, bytes);
  return bytes[0] | bytes[1] << 8;
}

PDSL_ELEMENT Ints select(Chosen chosen, Ints yes, Ints no) {
  return hn::IfThenElse(hn::RebindMask(of_ints, chosen), yes, no);
}

#if HWY_TARGET <= HWY_AVX3
/// Moves the chosen lanes to the front.
PDSL_ELEMENT Floats compress(Chosen chosen, Floats x) { return hn::Compress(x, chosen); }
#else
/// For each choice of lanes, this lists their numbers. Highway 1.0 has such a table too, but GCC copies that one to the
/// stack at every call, and a list build with AVX2 then takes six to nine times as long.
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

/// Moves the chosen lanes to the front.
PDSL_ELEMENT Floats compress(Chosen chosen, Floats x) {
  return hn::TableLookupLanes(x, hn::SetTableIndices(of_floats, compressions.sources[bits_of(of_floats, chosen)]));
}
#endif
PDSL_ELEMENT Ints compress(Chosen chosen, Ints x) {
  return hn::BitCast(of_ints, compress(chosen, hn::BitCast(of_floats, x)));
}

/// Says how far x is outside [-half, half].
PDSL_ELEMENT Floats beyond(Floats x, Floats half) { return x - hn::Min(hn::Max(x, hn::Neg(half)), half); }

/// Takes whole periods off an offset along a folded axis. With a period of zero it stays.
PDSL_ELEMENT Floats within_period(Floats offset, float period) {
  return hn::NegMulAdd(hn::Round(offset * spread(period > 0 ? 1 / period : 0)), spread(period), offset);
}

/// Takes lanes from x and y in turn, from lane `first` of each on. Highway 1.0 can do that only within 128 bits.
template <int first, std::size_t... lane>
PDSL_ELEMENT Ints zip(Ints x, Ints y, std::index_sequence<lane...> /*all*/) {
  using Plain = std::int32_t __attribute__((vector_size(4 * lanes)));
  const Plain zipped = __builtin_shufflevector(Plain(x.raw), Plain(y.raw), (first + lane / 2 + lane % 2 * lanes)...);
  return Ints{decltype(x.raw)(zipped)};
}

/// Turns one vector for each lane of a slice into `lanes` rows of it.
PDSL_ELEMENT void transpose(Ints (&block)[slice_width]) {
  constexpr std::make_index_sequence<lanes> all_lanes;
#pragma GCC unroll 4
  for (int round = 1; round < slice_width; round *= 2) {
    Ints zipped[slice_width];
#pragma GCC unroll 4
    for (std::int64_t pair = 0; pair < slice_width / 2; ++pair) {
      zipped[2 * pair] = zip<0>(block[pair], block[pair + slice_width / 2], all_lanes);
      zipped[2 * pair + 1] = zip<lanes / 2>(block[pair], block[pair + slice_width / 2], all_lanes);
    }
#pragma GCC unroll 8
    for (int at = 0; at < slice_width; ++at) block[at] = zipped[at];
  }
}

}  // namespace pdsl::runtime::PDSL_INSTRUCTIONS
