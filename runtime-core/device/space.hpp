#pragma once
// The geometry that jobs work on.

#include "runtime-core/device/element.hpp"

namespace pdsl::runtime {

/// The reduced lattice of abi::Geometry.
struct Lattice {
  double origin[abi::max_dimension];
  double basis[abi::max_dimension][abi::max_dimension];
  double dual[abi::max_dimension][abi::max_dimension];

  /// Says how many cells along an edge a point is. This rounds exactly as the kernels' `cell_shift` does.
  PDSL_ELEMENT double cells_along(int edge, const Points& points, std::int64_t point, int dimension) const {
    double cells = 0;
    for (int axis = 0; axis < dimension; ++axis) cells += (points(axis, point) - origin[axis]) * dual[edge][axis];
    return cells;
  }
};

/// Bins on up to three axes: columns as wide as the reach, cut finely along axis 0. An axis that would need too many
/// is folded onto a power of two, so the bins follow the particles and not the volume.
struct Grid {
  static constexpr int axes = 3;
  double low[axes];
  double scale[axes];
  // These are the least and the greatest bin before folding. Points beyond them go into them.
  double first[axes];
  double last[axes];
  std::int64_t mask[axes];
  std::int64_t size[axes];

  PDSL_ELEMENT std::int64_t bin(int axis, double x) const {
    return as_integer(lesser(greater(floor((x - low[axis]) * scale[axis]), first[axis]), last[axis]));
  }
  PDSL_ELEMENT Index column(std::int64_t y, std::int64_t z) const {
    // AVX2 has no wider multiplication.
    const auto narrow = [](std::int64_t x) { return static_cast<Index>(x); };
    return (narrow(z & mask[2]) * narrow(size[1]) + narrow(y & mask[1])) * narrow(size[0]);
  }
  PDSL_ELEMENT std::int64_t bin_of(const Points& points, std::int64_t at, int dimension) const {
    const std::int64_t y = dimension > 1 ? bin(1, points(1, at)) : 0;
    const std::int64_t z = dimension > 2 ? bin(2, points(2, at)) : 0;
    return column(y, z) + (bin(0, points(0, at)) & mask[0]);
  }
  PDSL_ELEMENT std::int64_t bins() const { return size[0] * size[1] * size[2]; }
  PDSL_ELEMENT bool is_folded() const { return (mask[0] & mask[1] & mask[2]) != -1; }
};

/// A periodic image of a record.
struct Ghost {
  Index source;  ///< This is the record that it copies.
  Index shift;   ///< This is a row of the table of shifts.
};

/// Where the particles of a type are, and the points that the lists were built for.
struct Motion {
  Points positions;
  Points anchors;
  std::int64_t count;
};

}  // namespace pdsl::runtime
