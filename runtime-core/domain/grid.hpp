#pragma once

#include <array>

#include "runtime-core/state/box.hpp"

namespace pdsl::runtime {

/// A region that holds every particle, on the axes that are binned.
struct Extent {
  int axes = 0;
  std::array<double, Grid::axes> low = {};
  std::array<double, Grid::axes> high = {};
  std::array<double, Grid::axes> period = {};  ///< An axis has this if a periodic edge lies along it.
};

/// Gives the bounds of the part of the primary cell that lies between two fractions of each edge. Those of the whole
/// cell hold every particle if all axes are periodic.
Extent extent_of_cell(const Box& box, const Vector& low, const Vector& high);

/// Chooses bins for finding what is within `reach`, about as many as there are points.
Grid choose_grid(const Extent& extent, double reach, std::int64_t points);

}  // namespace pdsl::runtime
