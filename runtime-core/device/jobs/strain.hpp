#pragma once
// Jobs that deform the box, and that keep the lists in step with it.
//
// The lists, the anchors and the choice of ghosts stay those of the box that they were built in. A pair that is closer
// than the cutoff now was closer than the cutoff over the least stretch there. So a strain uses up some of the skin,
// and the particles may move by half of what is left.

#include "runtime-core/device/box_shape.hpp"

namespace pdsl::runtime {

/// What the lists can bear.
struct StrainLimits {
  /// A listed pair that drifts farther apart only costs time, until it would look close again in fixed point.
  static constexpr double most_stretch = 1.08;

  double skin;
  double cutoff;         ///< This is the longest.
  double least_stretch;  ///< Below this, a second image of an excluded particle could come inside a cutoff.
};

/// The box as a device has it.
struct LiveBox {
  abi::Geometry geometry;
  Square stretch;         ///< This matrix has mapped the box since the lists were built.
  Square anchored_basis;  ///< These were its reduced edges then.
  double walls[most_walls * abi::max_dimension];

  /// Works out the geometry's strain and its allowed move from the stretch.
  PDSL_ELEMENT void describe_strain(const Algebra& algebra, const StrainLimits& limits) {
    const int dimension = algebra.dimension;
    abi::Strain& strain = geometry.strain;
    strain.is_there = 1;
    const Square duals = algebra.duals_of(stretch, dimension);
    for (int row = 0; row < dimension; ++row) {
      algebra.map(stretch, anchored_basis.row[row], strain.basis[row]);
      for (int column = 0; column < dimension; ++column) strain.undo[row][column] = duals.row[column][row];
    }

    // The squares of the stretches are the eigenvalues of S times its transpose, which lie in Gershgorin's discs.
    double lowest = 1;
    double highest = 1;
    for (int row = 0; row < dimension; ++row) {
      double radius = 0;
      for (int other = 0; other < dimension; ++other) {
        if (other != row) radius += fabs(algebra.dot(stretch.row[row], stretch.row[other]));
      }
      const double centre = algebra.dot(stretch.row[row], stretch.row[row]);
      lowest = lesser(lowest, centre - radius);
      highest = greater(highest, centre + radius);
    }
    strain.least_stretch = sqrt(greater(lowest, 1e-6));
    const double allowed = 0.5 * (limits.skin - limits.cutoff * (1 / strain.least_stretch - 1));
    const bool lists_hold =
        allowed >= 0 && strain.least_stretch >= limits.least_stretch && sqrt(highest) <= StrainLimits::most_stretch;
    geometry.allowed_move_squared = lists_hold ? allowed * allowed : -1;
  }
};

/// Carries out an abi::DeformBox. It has one element.
struct Deform {
  BoxShape shape;
  StrainLimits limits;
  LiveBox* box;
  const Word* is_wanted;
  const double* matrix;
  abi::Control* control;
  std::uint64_t ticket;
  int site;

  PDSL_ELEMENT void operator()(std::int64_t /*at*/) const {
    if (*is_wanted == 0) return;
    const int dimension = shape.dimension;
    Square map = {};
    for (int row = 0; row < dimension; ++row) shape.copy(matrix + std::int64_t{row} * dimension, map.row[row]);
    Square edges = {};
    for (int edge = 0; edge < dimension; ++edge) shape.map(map, box->geometry.edges[edge], edges.row[edge]);
    if (shape.fault_of(edges) != BoxFault::none) {
      control->fault = site;
      control->halt = ticket;
      return;
    }
    shape.describe(edges, box->geometry, box->walls);
    shape.copy_rows(shape.product(map, box->stretch), dimension, box->stretch);
    box->describe_strain(shape, limits);
  }
};

/// Deforms the table of the ghosts' shifts. Opposite shifts stay exactly opposite.
struct StrainShifts {
  Algebra algebra;
  const LiveBox* box;
  const double* anchored;  ///< These are the shifts in the box of the anchors.
  double* shifts;
  // Only a pack of floats has these. Its shifts are whole records in fixed point.
  std::uint32_t* fixed_shifts;
  int record_size;
  double period;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    const int dimension = algebra.dimension;
    double* shift = shifts + at * dimension;
    if (box->geometry.strain.is_there == 0) return algebra.copy(anchored + at * dimension, shift);
    algebra.map(box->stretch, anchored + at * dimension, shift);
    if (fixed_shifts == nullptr) return;
    for (int axis = 0; axis < dimension; ++axis) {
      const double turns = shift[axis] / period;
      const double steps = rint((turns - rint(turns)) * 0x1p32);
      fixed_shifts[at * record_size + axis] = static_cast<std::uint32_t>(as_integer(steps));
    }
  }
};

}  // namespace pdsl::runtime
