#pragma once
// The records near one particle, tested in `float`.

#include "runtime-core/device/neighbor_search.hpp"
#include "runtime-gpu/queue.hpp"

namespace pdsl::gpu {

/// A record in one 16-byte load. Lengths are in units of the reach, from the grid's low corner.
struct alignas(16) FloatPoint {
  float x;
  float y;
  float z;
};

/// What the threads of one search have in common.
struct FloatScene {
  runtime::Neighbors search;
  double inverse_reach;
  float radius;  ///< This is 1, and a margin for rounding.
  float bins_per_reach[runtime::Grid::axes];
  float bin_widths[runtime::Grid::axes];
  int last_bins[runtime::Grid::axes];
  FloatPoint* points;  ///< These are in the order of the bins.
  Index* place_of;     ///< Each record that is no ghost has its place among those.

  PDSL_INLINE FloatPoint point_of(const runtime::Points& from, std::int64_t at) const {
    const auto along = [&](int axis) {
      return axis < search.dimension ? static_cast<float>((from(axis, at) - search.grid.low[axis]) * inverse_reach)
                                     : 0.0F;
    };
    return {along(0), along(1), along(2)};
  }
  PDSL_INLINE Index entry_at(Index place) const { return search.order[place] * runtime::entry_scale; }
  PDSL_INLINE int bin_of(int axis, float coordinate) const {
    return static_cast<int>(fminf(fmaxf(coordinate * bins_per_reach[axis], 0.0F), static_cast<float>(last_bins[axis])));
  }
  PDSL_INLINE float distance_to_bin(int axis, float coordinate, int bin) const {
    const float past_start = coordinate - static_cast<float>(bin) * bin_widths[axis];
    return fmaxf(fmaxf(-past_start, past_start - bin_widths[axis]), 0.0F);
  }
};

/// Up to 32 points in a row. The highest bit of the mask stands for the first, and is set if that is a neighbour.
struct alignas(8) Hits {
  static constexpr Index width = 32;
  static constexpr Index first_bit = Index{1} << (width - 1);
  Index first;
  Index mask;

  /// Gives the place of the first neighbour, and clears its bit.
  PDSL_INLINE Index take() {
    const auto skipped = static_cast<Index>(__clz(static_cast<int>(mask)));
    mask ^= first_bit >> skipped;
    return first + skipped;
  }
};

/// If `looks_again` is set, what the floats let through is tested for exclusions and for the axes beyond the third.
template <bool looks_again>
class Candidates {
 public:
  PDSL_INLINE Candidates(const FloatScene& scene, std::int64_t slot)
      : scene_(scene),
        slot_(slot),
        own_(scene.point_of(scene.search.own, slot)),
        own_place_(scene.search.own_first >= 0 ? scene.place_of[scene.search.own_first + slot] : nowhere) {}

  /// Gives `take` all the neighbours, in the order of the bins.
  template <class Take>
  PDSL_INLINE void visit(Take take) const {
    const float radius = scene_.radius;
    const int last_y = scene_.bin_of(1, own_.y + radius);
    const int last_z = scene_.bin_of(2, own_.z + radius);
    for (int z = scene_.bin_of(2, own_.z - radius); z <= last_z; ++z) {
      for (int y = scene_.bin_of(1, own_.y - radius); y <= last_y; ++y) {
        // A column of bins cuts a chord out of the sphere, and only the bins along that are read.
        const float across_y = scene_.distance_to_bin(1, own_.y, y);
        const float across_z = scene_.distance_to_bin(2, own_.z, z);
        const float left_for_x = radius * radius - across_y * across_y - across_z * across_z;
        if (left_for_x < 0) continue;
        const float half_chord = sqrtf(left_for_x);
        const Index* starts = scene_.search.starts + (z * (scene_.last_bins[1] + 1) + y) * (scene_.last_bins[0] + 1);
        const Index end = starts[scene_.bin_of(0, own_.x + half_chord) + 1];
        for (Index first = starts[scene_.bin_of(0, own_.x - half_chord)]; first < end; first += Hits::width) {
          const Hits hits = test(first, runtime::lesser(end - first, Hits::width));
          if (hits.mask != 0) take(hits);
        }
      }
    }
  }

 private:
  static constexpr Index nowhere = Index{1} << 31;

  /// This loop is most of a search. It has no branch and no store, and reads up to three points too many.
  PDSL_INLINE Hits test(Index first, Index count) const {
    constexpr Index at_once = 4;
    const float radius_squared = scene_.radius * scene_.radius;
    const FloatPoint* points = scene_.points + first;
    Index mask = 0;
    Index tested = 0;
    PDSL_DO_NOT_UNROLL
    for (; tested < count; tested += at_once, points += at_once) {
      PDSL_UNROLL
      for (Index at = 0; at < at_once; ++at) {
        const FloatPoint other = points[at];
        const float x = other.x - own_.x;
        const float y = other.y - own_.y;
        const float z = other.z - own_.z;
        const float beyond = fmaf(x, x, fmaf(y, y, fmaf(z, z, -radius_squared)));
        mask = __funnelshift_l(__float_as_uint(beyond), mask, 1);  // This shifts the sign into the mask.
      }
    }
    mask = mask >> (tested - count) << (Hits::width - count);
    if (own_place_ - first < Hits::width) mask &= ~(Hits::first_bit >> (own_place_ - first));
    return looks_again ? look_again({first, mask}) : Hits{first, mask};
  }

  PDSL_INLINE Hits look_again(Hits hits) const {
    const runtime::Neighbors& search = scene_.search;
    for (Hits left = hits; left.mask != 0;) {
      const Index place = left.take();
      const Index record = search.order[place];
      const bool stays =
          search.dimension > runtime::Grid::axes ? search.accepts(slot_, record) : !search.is_excluded(slot_, record);
      if (!stays) hits.mask ^= Hits::first_bit >> (place - hits.first);
    }
    return hits;
  }

  const FloatScene& scene_;
  std::int64_t slot_;
  FloatPoint own_;
  Index own_place_;
};

}  // namespace pdsl::gpu
