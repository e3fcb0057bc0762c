#pragma once
// Jobs that find where in the box each point lies.

#include "runtime-core/device/space.hpp"

namespace pdsl::runtime {

/// Takes points into the primary cell.
struct Place {
  int dimension;
  Lattice lattice;
  Points from;
  Points to;
  static constexpr auto short_loop = &Place::dimension;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    double cells[abi::max_dimension];
    for (int edge = 0; edge < dimension; ++edge) cells[edge] = floor(lattice.cells_along(edge, from, at, dimension));
    for (int axis = 0; axis < dimension; ++axis) {
      double shift = 0;
      for (int edge = 0; edge < dimension; ++edge) shift += cells[edge] * lattice.basis[edge][axis];
      to(axis, at) = from(axis, at) - shift;
    }
  }
};

/// Gives each point the number of its bin.
struct Bin {
  int dimension;
  Grid grid;
  Points points;
  Index* keys;
  static constexpr auto short_loop = &Bin::dimension;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    const std::int64_t y = dimension > 1 ? grid.bin(1, points(1, at)) : 0;
    const std::int64_t z = dimension > 2 ? grid.bin(2, points(2, at)) : 0;
    keys[at] = static_cast<Index>(grid.column(y, z) + (grid.bin(0, points(0, at)) & grid.mask[0]));
  }
};

}  // namespace pdsl::runtime
