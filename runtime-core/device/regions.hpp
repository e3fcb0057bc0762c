#pragma once
// How space is divided among ranks, in the form that jobs read. domain/decomposition.hpp makes these.

#include "runtime-core/device/space.hpp"

namespace pdsl::runtime {

/// The coordinates in which space is cut, one for each edge of the box. Along a periodic edge that is the fraction of
/// the cell, so a cut follows a box that is tilted or deforms. Along an open edge it is a length, in a direction that
/// no periodic image moves in.
struct Chart {
  int dimension;
  double origin[abi::max_dimension][abi::max_dimension];  ///< Each coordinate is zero at such a point.
  double across[abi::max_dimension][abi::max_dimension];  ///< Each row is the gradient of a coordinate.
  double period[abi::max_dimension];                      ///< This is 1 along a periodic edge, and else 0.

  /// On a periodic edge this rounds as Lattice::cells_along does. A job that knows the dimension passes it as `axes`.
  PDSL_ELEMENT double along(int edge, const Points& points, std::int64_t point, int axes) const {
    double sum = 0;
    for (int axis = 0; axis < axes; ++axis) sum += (points(axis, point) - origin[edge][axis]) * across[edge][axis];
    return sum - floor(sum) * period[edge];
  }
  PDSL_ELEMENT double along(int edge, const Points& points, std::int64_t point) const {
    return along(edge, points, point, dimension);
  }
  PDSL_ELEMENT bool wraps(std::int64_t edge) const { return period[edge] > 0; }
};

/// Scrambles an id, so that no pattern in the ids survives. This is the last step of SplitMix64.
PDSL_ELEMENT Word scrambled(Word id) {
  id = (id ^ id >> 30) * 0xBF58476D1CE4E5B9;
  id = (id ^ id >> 27) * 0x94D049BB133111EB;
  return id ^ id >> 31;
}

/// Divides some ranks, and their part of space, in two. The cut is a very thin layer and not a plane, since a whole
/// plane of a lattice may lie in it. The particles in the layer go by their ids.
struct Cut {
  std::int64_t edge;
  double low;
  double high;
  double part_below;  ///< This part of the layer's particles goes to the lower ranks.

  PDSL_ELEMENT bool puts_below(double coordinate, Word id) const {
    if (!(coordinate >= low && coordinate <= high)) return coordinate < low;
    return static_cast<double>(scrambled(id) >> 11) * 0x1p-53 < part_below;
  }
};

/// The ranks from `first` up to `end`. The cut between rank r and rank r + 1 is number r of all cuts.
struct RankRange {
  int first;
  int end;

  PDSL_ELEMENT bool is_one() const { return end - first == 1; }
  PDSL_ELEMENT int middle() const { return (first + end) / 2; }
  PDSL_ELEMENT int cut() const { return middle() - 1; }
  PDSL_ELEMENT RankRange half(bool lower) const {
    return lower ? RankRange{first, middle()} : RankRange{middle(), end};
  }
};

/// A block in the coordinates of a Chart. Along an edge that no cut bounds, it is infinite.
struct Region {
  double low[abi::max_dimension];
  double high[abi::max_dimension];

  PDSL_ELEMENT bool is_bounded(int edge) const { return low[edge] > -HUGE_VAL || high[edge] < HUGE_VAL; }

  /// Says whether a point is inside, and not on a face. It has no branch, so that a loop over points is vectorised.
  PDSL_ELEMENT bool holds(const Chart& chart, const Points& points, std::int64_t point, int dimension) const {
    bool is_inside = true;
    for (int edge = 0; edge < dimension; ++edge) {
      const double coordinate = chart.along(edge, points, point, dimension);
      is_inside &= coordinate > low[edge];
      is_inside &= coordinate < high[edge];
    }
    return is_inside;
  }
};

/// Tells which particles other ranks must see.
struct Border {
  Chart chart;
  double margin[abi::max_dimension];  ///< This is the width of the halo, in each coordinate.
  Region interior;                    ///< No other rank is within that width of this.
  const Region* regions;              ///< Each rank has one.

  /// Says whether a point, or one of its periodic images, is in the halo of a rank.
  PDSL_ELEMENT bool is_near(Index rank, const Points& points, std::int64_t point) const {
    const Region& region = regions[rank];
    for (int edge = 0; edge < chart.dimension; ++edge) {
      if (!region.is_bounded(edge)) continue;
      const double coordinate = chart.along(edge, points, point);
      const double above_low = margin[edge] + coordinate - region.low[edge];
      const double below_high = region.high[edge] + margin[edge] - coordinate;
      if (!is_within(edge, above_low, below_high)) return false;
    }
    return true;
  }

  /// Takes how far a coordinate is from the two ends of a range. Along a periodic edge, any image of it will do.
  PDSL_ELEMENT bool is_within(int edge, double above_low, double below_high) const {
    return chart.wraps(edge) ? floor(above_low) + floor(below_high) >= 0 : above_low >= 0 && below_high >= 0;
  }
};

}  // namespace pdsl::runtime
