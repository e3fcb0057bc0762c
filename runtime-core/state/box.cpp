#include "runtime-core/state/box.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <limits>
#include <map>
#include <numeric>
#include <stdexcept>

namespace pdsl::runtime {
namespace {

void check_box(const Matrix& edges, const Vector& origin, const std::vector<bool>& periodic) {
  const std::size_t size = edges.size();
  const auto refuse_unless = [](bool holds, const std::string& message) {
    if (!holds) throw UserError(message);
  };
  refuse_unless(size >= 1 && size <= abi::max_dimension,
                fmt::format("a box has 1 to {} dimensions, not {}", abi::max_dimension, size));
  refuse_unless(origin.size() == size,
                fmt::format("the box has {} dimensions, but its origin has {}", size, origin.size()));
  refuse_unless(periodic.size() == size,
                fmt::format("the box has {} dimensions, but `periodic` has {}", size, periodic.size()));
  for (const Vector& edge : edges) {
    refuse_unless(edge.size() == size,
                  fmt::format("a box of {0} vectors needs {0} numbers in each, not {1}", size, edge.size()));
  }
  const BoxFault fault = Algebra{static_cast<int>(size)}.fault_of(to_square(edges));
  refuse_unless(fault != BoxFault::edge_out_of_range, "each edge of the box needs a length between 1e-30 and 1e30");
  refuse_unless(std::isfinite(dot(origin, origin)), "the origin of the box must be finite");
  refuse_unless(fault != BoxFault::flat, "the box is flat: its vectors are not independent");
}

}  // namespace

double dot(const Vector& x, const Vector& y) { return std::inner_product(x.begin(), x.end(), y.begin(), 0.0); }

Square to_square(const Matrix& rows) {
  Square square{};
  for (std::size_t row = 0; row < rows.size(); ++row) std::ranges::copy(rows[row], square.row[row]);
  return square;
}

Matrix to_matrix(const Square& rows, int count, int dimension) {
  Matrix matrix;
  for (int row = 0; row < count; ++row) matrix.emplace_back(rows.row[row], rows.row[row] + dimension);
  return matrix;
}

Matrix duals_of(const Matrix& edges) {
  if (edges.empty()) return {};
  const auto count = static_cast<int>(edges.size());
  const Algebra algebra{static_cast<int>(edges.front().size())};
  return to_matrix(algebra.duals_of(to_square(edges), count), count, algebra.dimension);
}

Box::Box(const Matrix& edges, const Vector& origin, const std::vector<bool>& periodic)
    : edges_(edges), periodic_(periodic) {
  check_box(edges, origin, periodic);
  std::ranges::copy(origin, geometry_.origin);
  walls_.resize(edges.size() << edges.size());
  walls_.resize(shape().describe(to_square(edges), geometry_, walls_.data()) * edges.size());
}

BoxShape Box::shape() const {
  BoxShape shape{{dimension()}, {}};
  std::copy(periodic_.begin(), periodic_.end(), shape.is_periodic);
  return shape;
}

Vector Box::nearest_image(Vector separation) const {
  const int axes = dimension();
  const auto take_off = [&](const Vector& step, double count) {
    for (int axis = 0; axis < axes; ++axis) separation[axis] -= count * step[axis];
  };
  for (int edge = 0; edge < axes; ++edge) {
    const Vector dual(geometry_.dual[edge], geometry_.dual[edge] + axes);
    take_off({geometry_.basis[edge], geometry_.basis[edge] + axes}, std::rint(dot(separation, dual)));
  }
  // In a tilted cell, that may still be beyond a wall of the Voronoi cell.
  constexpr int most_rounds = 64;
  bool has_moved = true;
  for (int round = 0; has_moved && round < most_rounds; ++round) {
    has_moved = false;
    for (auto first = walls_.begin(); first != walls_.end(); first += axes) {
      const Vector wall(first, first + axes);
      const double along = dot(separation, wall) / dot(wall, wall);
      if (!(std::abs(along) > 0.5 + 1e-14)) continue;
      take_off(wall, std::rint(along));
      has_moved = true;
    }
  }
  return separation;
}

Lattice Box::lattice() const {
  Lattice lattice{};
  std::memcpy(lattice.origin, geometry_.origin, sizeof lattice.origin);
  std::memcpy(lattice.basis, geometry_.basis, sizeof lattice.basis);
  std::memcpy(lattice.dual, geometry_.dual, sizeof lattice.dual);
  return lattice;
}

}  // namespace pdsl::runtime
