#pragma once

#include <vector>

#include "runtime-core/device/box_shape.hpp"
#include "runtime-core/device/space.hpp"

namespace pdsl::runtime {

using Vector = std::vector<double>;
using Matrix = std::vector<Vector>;

double dot(const Vector& x, const Vector& y);
/// Gives vectors in the span of `edges`, with dot(edges[i], duals[j]) one if i is j and otherwise zero.
Matrix duals_of(const Matrix& edges);

Square to_square(const Matrix& rows);
Matrix to_matrix(const Square& rows, int count, int dimension);

/// A box of any dimension, and what follows from it.
class Box {
 public:
  /// Throws UserError unless these make a box.
  Box(const Matrix& edges, const Vector& origin, const std::vector<bool>& periodic);

  int dimension() const { return static_cast<int>(edges_.size()); }
  const Matrix& edges() const { return edges_; }
  Vector origin() const { return {geometry_.origin, geometry_.origin + dimension()}; }
  const std::vector<bool>& periodic() const { return periodic_; }

  /// This lacks the pointer to the facets and the strain, which are the device's.
  const abi::Geometry& geometry() const { return geometry_; }
  Lattice lattice() const;
  BoxShape shape() const;
  /// Gives the shortest of a separation's periodic images.
  Vector nearest_image(Vector separation) const;
  /// Gives the lattice vectors that bound the Voronoi cell, one after another.
  const Vector& walls() const { return walls_; }

 private:
  Matrix edges_;
  std::vector<bool> periodic_;
  abi::Geometry geometry_{};
  Vector walls_;
};

}  // namespace pdsl::runtime
