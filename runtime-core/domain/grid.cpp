#include "runtime-core/domain/grid.hpp"

#include <algorithm>

namespace pdsl::runtime {
namespace {

/// If the folds fit a periodic edge exactly, a clump that lies across its face is in one piece in the bins. That is
/// worth bins that are a little wider than the reach.
double folded_width(double reach, double cells, double period) {
  constexpr double fewest_folds = 8;
  const double folds = std::floor(period / (cells * reach));
  return folds >= fewest_folds ? std::max(period / (folds * cells), reach) : reach;
}

}  // namespace

Extent extent_of_cell(const Box& box, const Vector& low, const Vector& high) {
  Extent extent{std::min(box.dimension(), Grid::axes)};
  for (int axis = 0; axis < extent.axes; ++axis) {
    extent.low[axis] = extent.high[axis] = box.geometry().origin[axis];
    for (int edge = 0; edge < box.dimension(); ++edge) {
      const double part = box.geometry().basis[edge][axis];
      extent.low[axis] += std::min(low[edge] * part, high[edge] * part);
      extent.high[axis] += std::max(low[edge] * part, high[edge] * part);
      const Vector whole(box.geometry().basis[edge], box.geometry().basis[edge] + box.dimension());
      if (part != 0 && part * part == dot(whole, whole)) extent.period[axis] = std::abs(part);
    }
  }
  return extent;
}

Grid choose_grid(const Extent& extent, double reach, std::int64_t points) {
  // With eight cuts each, this many cells still have keys that fit an Index.
  constexpr double most_cells = 0x1p26;
  // Beyond 16 cells for each point, clearing and scanning the bins would cost more than the rest of the sort.
  const double budget = std::min(16.0 * static_cast<double>(points) + 4096, most_cells);
  std::array<double, Grid::axes> cells = {1, 1, 1};
  std::array<double, Grid::axes> width = {reach, reach, reach};
  for (int axis = 0; axis < extent.axes; ++axis) {
    // A whole number of bins spans the extent, and one more on each side takes the ghosts.
    const double length = extent.high[axis] - extent.low[axis];
    const double inner = std::clamp(std::floor(length / reach), 1.0, 2 * most_cells);
    cells[axis] = inner + 2;
    width[axis] = std::max(reach, length / inner);
  }
  const auto total = [&] { return cells[0] * cells[1] * cells[2]; };
  std::array<bool, Grid::axes> folded = {};
  while (total() > budget) {
    const auto longest = std::ranges::max_element(cells) - cells.begin();
    cells[longest] = std::exp2(std::ceil(std::log2(cells[longest])) - 1);
    folded[longest] = true;
  }
  // Cuts along axis 0 shorten the runs that a search reads, until a bin holds about one point.
  const double cuts =
      std::exp2(std::clamp(std::round(std::log2(static_cast<double>(points + 1) / total())) + 1, 0.0, 3.0));
  Grid grid{};
  for (int axis = 0; axis < Grid::axes; ++axis) {
    const double fineness = axis == 0 ? cuts : 1;
    grid.size[axis] = static_cast<std::int64_t>(cells[axis] * fineness);
    grid.low[axis] = folded[axis] ? 0 : extent.low[axis] - width[axis];
    grid.scale[axis] = fineness / (folded[axis] ? folded_width(reach, cells[axis], extent.period[axis]) : width[axis]);
    grid.first[axis] = folded[axis] ? -0x1p50 : 0;
    grid.last[axis] = folded[axis] ? 0x1p50 : static_cast<double>(grid.size[axis] - 1);
    grid.mask[axis] = folded[axis] ? grid.size[axis] - 1 : -1;
  }
  return grid;
}

}  // namespace pdsl::runtime
