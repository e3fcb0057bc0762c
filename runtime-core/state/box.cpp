#include "runtime-core/state/box.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <limits>
#include <map>
#include <numeric>
#include <stdexcept>

namespace pdsl::runtime {
namespace {

void add_scaled(Vector& to, double factor, const Vector& more) {
  for (std::size_t axis = 0; axis < to.size(); ++axis) to[axis] += factor * more[axis];
}

/// This is the Gram-Schmidt process, without normalising.
Matrix orthogonalised(Matrix edges) {
  for (std::size_t edge = 0; edge < edges.size(); ++edge) {
    for (std::size_t earlier = 0; earlier < edge; ++earlier) {
      add_scaled(edges[edge], -dot(edges[edge], edges[earlier]) / dot(edges[earlier], edges[earlier]), edges[earlier]);
    }
  }
  return edges;
}

/// Lenstra, Lenstra and Lovász's reduction, which leaves edges that are short and nearly square.
Matrix reduced(Matrix basis) {
  for (std::size_t edge = 1; edge < basis.size();) {
    const Matrix square = orthogonalised(basis);
    const auto overlap = [&](std::size_t other) {
      return dot(basis[edge], square[other]) / dot(square[other], square[other]);
    };
    for (std::size_t earlier = edge; earlier-- > 0;) {
      add_scaled(basis[edge], -std::nearbyint(overlap(earlier)), basis[earlier]);
    }
    if (dot(square[edge], square[edge]) >=
        (0.99 - std::pow(overlap(edge - 1), 2)) * dot(square[edge - 1], square[edge - 1])) {
      ++edge;
    } else {
      std::swap(basis[edge], basis[edge - 1]);
      edge = std::max<std::size_t>(edge - 1, 1);
    }
  }
  return basis;
}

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
    refuse_unless(dot(edge, edge) > 1e-60 && dot(edge, edge) < 1e60,
                  "each edge of the box needs a length between 1e-30 and 1e30");
  }
  refuse_unless(std::isfinite(dot(origin, origin)), "the origin of the box must be finite");
  const Matrix square = orthogonalised(edges);
  for (std::size_t edge = 0; edge < size; ++edge) {
    refuse_unless(dot(square[edge], square[edge]) > 1e-16 * dot(edges[edge], edges[edge]),
                  "the box is flat: its vectors are not independent");
  }
}

}  // namespace

double dot(const Vector& x, const Vector& y) { return std::inner_product(x.begin(), x.end(), y.begin(), 0.0); }

Matrix duals_of(const Matrix& edges) {
  Matrix duals;
  for (std::size_t edge = 0; edge < edges.size(); ++edge) {
    Matrix others_first = edges;
    std::swap(others_first[edge], others_first.back());
    Vector height = orthogonalised(others_first).back();
    const double length = std::sqrt(dot(height, height));
    for (double& part : height) part = part / length / length;
    duals.push_back(height);
  }
  return duals;
}

Box::Box(const Matrix& edges, const Vector& origin, const std::vector<bool>& periodic)
    : edges_(edges), periodic_(periodic) {
  check_box(edges, origin, periodic);
  std::ranges::copy(origin, geometry_.origin);
  geometry_.volume = 1;
  for (const Vector& height : orthogonalised(edges)) geometry_.volume *= std::sqrt(dot(height, height));

  Matrix basis;
  bool is_tilted = false;
  const Matrix cell_duals = duals_of(edges);
  for (int edge = 0; edge < dimension(); ++edge) {
    geometry_.lengths[edge] = std::sqrt(dot(edges[edge], edges[edge]));
    if (!periodic[edge]) continue;
    std::ranges::copy(edges[edge], geometry_.cell[edge]);
    std::ranges::copy(cell_duals[edge], geometry_.cell_dual[edge]);
    basis.push_back(edges[edge]);
    for (int axis = 0; axis < dimension(); ++axis) is_tilted = is_tilted || (axis != edge && edges[edge][axis] != 0);
  }
  if (is_tilted) basis = reduced(basis);
  const Matrix duals = duals_of(basis);
  for (int edge = 0, row = 0; edge < dimension(); ++edge) {
    if (!periodic[edge]) continue;
    std::ranges::copy(basis[row], geometry_.basis[edge]);
    std::ranges::copy(duals[row++], geometry_.dual[edge]);
  }
  geometry_.periodic = basis.empty() ? 0 : 1;
  find_walls(basis, is_tilted);
}

/// Voronoi's theorem: a wall is the shortest vector of its class, where two vectors whose difference is twice a lattice
/// vector are of one class.
void Box::find_walls(const Matrix& basis, bool is_tilted) {
  std::map<int, Vector> shortest;
  for (std::size_t edge = 0; edge < basis.size(); ++edge) shortest[1 << edge] = basis[edge];
  constexpr int choices = 5;  // Each reduced edge is taken from -2 to 2 times.
  for (int code = 0; is_tilted && code < std::pow(choices, basis.size()); ++code) {
    Vector sum(dimension());
    int parity = 0;
    for (int edge = 0, rest = code; edge < std::ssize(basis); ++edge, rest /= choices) {
      add_scaled(sum, rest % choices - 2, basis[edge]);
      parity |= (rest % choices & 1) << edge;
    }
    if (parity != 0 && (!shortest.contains(parity) || dot(sum, sum) < dot(shortest[parity], shortest[parity]))) {
      shortest[parity] = sum;
    }
  }
  geometry_.safe_squared = std::numeric_limits<double>::infinity();
  for (const auto& [parity, wall] : shortest) {
    const double sign = wall < Vector(dimension()) ? -1 : 1;
    for (const double part : wall) walls_.push_back(sign * part);
    geometry_.safe_squared = std::min(geometry_.safe_squared, dot(wall, wall) / 4);
  }
  geometry_.facet_count = is_tilted ? static_cast<int>(shortest.size()) : 0;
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
