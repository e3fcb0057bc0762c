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
    keys[at] = static_cast<Index>(grid.bin_of(points, at, dimension));
  }
};

}  // namespace pdsl::runtime
