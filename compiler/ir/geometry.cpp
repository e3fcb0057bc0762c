#include "compiler/ir/geometry.hpp"

#include <cstddef>

#include "runtime-core/abi/kernel.hpp"

namespace pdsl::ir {
namespace {

using abi::Geometry;

Values box_vector(Builder& b, std::size_t offset, std::size_t size, std::size_t stride = 1) {
  Values result;
  for (std::size_t at = 0; at < size; ++at) {
    result.push_back(b.leaf(Op::box, Scalar::real, static_cast<int>(offset / sizeof(double) + at * stride)));
  }
  return result;
}

Values difference(Builder& b, Values x, const Values& y) {
  for (std::size_t axis = 0; axis < x.size(); ++axis) x[axis] = b.minus(x[axis], y[axis]);
  return x;
}

/// The lattice vector that takes `point` out of the cell. The runtime's `place` repeats this operation for operation,
/// so that both see a point on a face on the same side of it. A multiply-add of zero is a product that is never fused.
Values cell_shift(Builder& b, const Values& point, std::size_t edges, std::size_t duals) {
  const std::size_t size = point.size();
  const auto dot = [&](const Values& x, const Values& y) {
    Value sum = b.real(0);
    for (std::size_t at = 0; at < size; ++at) sum = b.plus(sum, b.make(Op::multiply_add, {x[at], y[at], b.real(0)}));
    return sum;
  };
  const Values relative = difference(b, point, box_vector(b, offsetof(Geometry, origin), size));
  Values cells;
  for (std::size_t edge = 0; edge < size; ++edge) {
    cells.push_back(b.make(Op::floor, {dot(relative, box_vector(b, duals + edge * sizeof(Geometry::dual[0]), size))}));
  }
  Values shift;
  for (std::size_t axis = 0; axis < size; ++axis) {
    shift.push_back(b.dot(cells, box_vector(b, edges + axis * sizeof(double), size, abi::max_dimension)));
  }
  return shift;
}

Values own_vector(Builder& b, const abi::Description& description, int column) {
  Values result;
  for (int axis = 0; axis < description.dimension; ++axis) {
    result.push_back(b.leaf(Op::load, Scalar::real, column, axis));
  }
  return result;
}

}  // namespace

Values box_lengths(Builder& b, int dimension) { return box_vector(b, offsetof(Geometry, lengths), dimension); }

Value box_volume(Builder& b) { return box_vector(b, offsetof(Geometry, volume), 1)[0]; }

Values wrap(Builder& b, const Values& point) {
  // Rounding can leave a point that was just outside one face exactly on the other, so wrap twice.
  const auto once = [&](const Values& x) {
    return difference(b, x, cell_shift(b, x, offsetof(Geometry, cell), offsetof(Geometry, cell_dual)));
  };
  return once(once(point));
}

Values nearest_image(Builder& b, const Values& separation) {
  const Value whole = b.make(Op::image_shift, separation);
  Values shift;
  for (int axis = 0; axis < std::ssize(separation); ++axis) {
    shift.push_back(b.add({Op::part, Scalar::real, {whole}, axis}));
  }
  return difference(b, separation, shift);
}

Values placed_position(Builder& b, const abi::Description& description) {
  const abi::ParticleType& type = description.types[b.kernel().type];
  Values position = own_vector(b, description, type.position);
  if (!type.anchored) return position;
  const Values anchor = own_vector(b, description, abi::anchor_column);
  return difference(b, position, cell_shift(b, anchor, offsetof(Geometry, basis), offsetof(Geometry, dual)));
}

Value has_drifted(Builder& b, const abi::Description& description) {
  const Values moved = difference(b, own_vector(b, description, description.types[b.kernel().type].position),
                                  own_vector(b, description, abi::anchor_column));
  return b.less(box_vector(b, offsetof(Geometry, allowed_move_squared), 1)[0], b.dot(moved, moved));
}

}  // namespace pdsl::ir
