#pragma once
// All that follows from the edges of a box. A model can deform its box without the host, so this must run on a device
// too, and it gives the same bits there.

#include "runtime-core/device/element.hpp"

namespace pdsl::runtime {

/// Up to as many vectors as there are axes, or else a square matrix.
struct Square {
  double row[abi::max_dimension][abi::max_dimension];
};

/// The Voronoi cell of a lattice has a pair of walls for each way to choose some of its edges.
constexpr int most_walls = (1 << abi::max_dimension) - 1;

enum class BoxFault { none, edge_out_of_range, flat };

/// Linear algebra in one dimension of space.
struct Algebra {
  int dimension;

  PDSL_ELEMENT double dot(const double* x, const double* y) const {
    double sum = 0;
    for (int axis = 0; axis < dimension; ++axis) sum += x[axis] * y[axis];
    return sum;
  }

  PDSL_ELEMENT void add_scaled(double* to, double factor, const double* more) const {
    for (int axis = 0; axis < dimension; ++axis) to[axis] += factor * more[axis];
  }

  PDSL_ELEMENT void copy(const double* from, double* to) const {
    for (int axis = 0; axis < dimension; ++axis) to[axis] = from[axis];
  }

  /// An assignment would copy all of max_dimension squared, through more registers than a GPU has.
  PDSL_ELEMENT void copy_rows(const Square& from, int count, Square& to) const {
    for (int row = 0; row < count; ++row) copy(from.row[row], to.row[row]);
  }

  PDSL_ELEMENT void swap(double* x, double* y) const {
    for (int axis = 0; axis < dimension; ++axis) {
      const double kept = x[axis];
      x[axis] = y[axis];
      y[axis] = kept;
    }
  }

  /// Gives a matrix times a vector.
  PDSL_ELEMENT void map(const Square& matrix, const double* from, double* to) const {
    for (int axis = 0; axis < dimension; ++axis) to[axis] = dot(matrix.row[axis], from);
  }

  PDSL_ELEMENT Square product(const Square& left, const Square& right) const {
    Square result = {};
    for (int row = 0; row < dimension; ++row) {
      for (int inner = 0; inner < dimension; ++inner) {
        add_scaled(result.row[row], left.row[row][inner], right.row[inner]);
      }
    }
    return result;
  }

  /// This is the Gram-Schmidt process, without normalising.
  PDSL_ELEMENT void orthogonalise(Square& edges, int count) const {
    for (int edge = 0; edge < count; ++edge) {
      for (int earlier = 0; earlier < edge; ++earlier) {
        const double* other = edges.row[earlier];
        add_scaled(edges.row[edge], -dot(edges.row[edge], other) / dot(other, other), other);
      }
    }
  }

  PDSL_ELEMENT Square orthogonalised(const Square& edges, int count) const {
    Square heights = {};
    copy_rows(edges, count, heights);
    orthogonalise(heights, count);
    return heights;
  }

  /// Gives vectors in the span of `edges`, with dot(edges[i], duals[j]) one if i is j and otherwise zero.
  PDSL_ELEMENT Square duals_of(const Square& edges, int count) const {
    Square duals = {};
    for (int edge = 0; edge < count; ++edge) {
      Square others_first = {};
      copy_rows(edges, count, others_first);
      swap(others_first.row[edge], others_first.row[count - 1]);
      orthogonalise(others_first, count);
      const double* height = others_first.row[count - 1];
      const double length = sqrt(dot(height, height));
      for (int axis = 0; axis < dimension; ++axis) duals.row[edge][axis] = height[axis] / length / length;
    }
    return duals;
  }

  /// Lenstra, Lenstra and Lovász's reduction, which leaves edges that are short and nearly square.
  PDSL_ELEMENT void reduce(Square& basis, int count) const {
    for (int edge = 1; edge < count;) {
      const Square heights = orthogonalised(basis, count);
      for (int earlier = edge - 1; earlier >= 0; --earlier) {
        add_scaled(basis.row[edge], -rint(overlap(basis.row[edge], heights.row[earlier])), basis.row[earlier]);
      }
      const double* below = heights.row[edge - 1];
      const double lean = overlap(basis.row[edge], below);
      if (dot(heights.row[edge], heights.row[edge]) >= (0.99 - lean * lean) * dot(below, below)) {
        ++edge;
      } else {
        swap(basis.row[edge], basis.row[edge - 1]);
        edge = greater(edge - 1, 1);
      }
    }
  }

  PDSL_ELEMENT double overlap(const double* edge, const double* height) const {
    return dot(edge, height) / dot(height, height);
  }

  PDSL_ELEMENT BoxFault fault_of(const Square& edges) const {
    for (int edge = 0; edge < dimension; ++edge) {
      const double square = dot(edges.row[edge], edges.row[edge]);
      if (!(square > 1e-60 && square < 1e60)) return BoxFault::edge_out_of_range;
    }
    const Square heights = orthogonalised(edges, dimension);
    for (int edge = 0; edge < dimension; ++edge) {
      const bool is_tall = dot(heights.row[edge], heights.row[edge]) > 1e-16 * dot(edges.row[edge], edges.row[edge]);
      if (!is_tall) return BoxFault::flat;
    }
    return BoxFault::none;
  }
};

/// Fills the fields of a Geometry that follow from the edges.
struct BoxShape : Algebra {
  bool is_periodic[abi::max_dimension];

  /// The edges must have no fault. `walls` gets the lattice vectors that bound the Voronoi cell, and this gives how
  /// many they are. The geometry's rows for open axes must be zero already.
  PDSL_ELEMENT int describe(const Square& edges, abi::Geometry& geometry, double* walls) const {
    const Square heights = orthogonalised(edges, dimension);
    const Square cell_duals = duals_of(edges, dimension);
    geometry.volume = 1;
    Square basis = {};
    int periods = 0;
    bool is_tilted = false;
    for (int edge = 0; edge < dimension; ++edge) {
      copy(edges.row[edge], geometry.edges[edge]);
      geometry.volume *= sqrt(dot(heights.row[edge], heights.row[edge]));
      geometry.lengths[edge] = sqrt(dot(edges.row[edge], edges.row[edge]));
      if (!is_periodic[edge]) continue;
      copy(edges.row[edge], geometry.cell[edge]);
      copy(cell_duals.row[edge], geometry.cell_dual[edge]);
      copy(edges.row[edge], basis.row[periods++]);
      for (int axis = 0; axis < dimension; ++axis) is_tilted |= axis != edge && edges.row[edge][axis] != 0;
    }

    if (is_tilted) reduce(basis, periods);
    const Square duals = duals_of(basis, periods);
    for (int edge = 0, row = 0; edge < dimension; ++edge) {
      if (!is_periodic[edge]) continue;
      copy(basis.row[row], geometry.basis[edge]);
      copy(duals.row[row++], geometry.dual[edge]);
    }
    geometry.periodic = periods > 0 ? 1 : 0;

    const int wall_count = is_tilted ? find_walls(basis, periods, walls) : periods;
    geometry.facet_count = is_tilted ? wall_count : 0;
    geometry.safe_squared = HUGE_VAL;
    for (int index = 0; index < wall_count; ++index) {
      double* wall = wall_at(walls, index);
      if (!is_tilted) copy(basis.row[index], wall);
      point_forward(wall);
      geometry.safe_squared = lesser(geometry.safe_squared, dot(wall, wall) / 4);
    }
    return wall_count;
  }

  PDSL_ELEMENT double* wall_at(double* walls, int index) const { return walls + std::int64_t{index} * dimension; }

  /// Voronoi's theorem: a wall is the shortest vector of its class, where two vectors whose difference is twice a
  /// lattice vector are of one class. Each reduced edge is taken from -2 to 2 times.
  PDSL_ELEMENT int find_walls(const Square& basis, int periods, double* walls) const {
    constexpr int choices = 5;
    const int classes = (1 << periods) - 1;
    double shortest[most_walls];
    for (int parity = 0; parity < classes; ++parity) shortest[parity] = HUGE_VAL;
    int codes = 1;
    for (int edge = 0; edge < periods; ++edge) {
      copy(basis.row[edge], wall_at(walls, (1 << edge) - 1));
      shortest[(1 << edge) - 1] = dot(basis.row[edge], basis.row[edge]);
      codes *= choices;
    }
    // The second half of the codes gives the opposites of the first.
    for (int code = 0; code < codes / 2; ++code) {
      double sum[abi::max_dimension] = {};
      int parity = 0;
      for (int edge = 0, rest = code; edge < periods; ++edge, rest /= choices) {
        add_scaled(sum, rest % choices - 2, basis.row[edge]);
        parity |= (rest % choices & 1) << edge;
      }
      if (parity == 0 || dot(sum, sum) >= shortest[parity - 1]) continue;
      shortest[parity - 1] = dot(sum, sum);
      copy(sum, wall_at(walls, parity - 1));
    }
    return classes;
  }

  /// Of a vector and its opposite, this takes the one whose first component that is not zero is positive.
  PDSL_ELEMENT void point_forward(double* wall) const {
    int first = 0;
    while (first < dimension - 1 && wall[first] == 0) ++first;
    if (wall[first] > 0) return;
    for (int axis = 0; axis < dimension; ++axis) wall[axis] = -wall[axis];
  }
};

}  // namespace pdsl::runtime
