#include "compiler/ir/geometry.hpp"

#include <cstddef>

#include "runtime-core/abi/kernel.hpp"

namespace pdsl::ir {
namespace {

using abi::Geometry;

Values box_vector(Builder& b, std::size_t offset, std::size_t size, std::size_t stride = 1) {
  Values result;
  for (std::size_t at = 0; at < size; ++at) {
    result.push_back(b.box({static_cast<int>(offset / sizeof(double) + at * stride)}));
  }
  return result;
}

Values difference(Builder& b, Values x, const Values& y) {
  for (std::size_t axis = 0; axis < x.size(); ++axis) x[axis] = b.minus(x[axis], y[axis]);
  return x;
}

/// Gives the parts of an `image_shift`, a `cell_shift` or an `unstrained`.
Values parts_of(Builder& b, Op op, const Values& point) {
  const Value whole = b.make(op, point);
  Values shift;
  for (int axis = 0; axis < std::ssize(point); ++axis) shift.push_back(b.part(whole, {axis}));
  return shift;
}

/// Takes a point into the cell that the user's own edges span.
Values wrap_once(Builder& b, const Values& point) {
  const std::size_t size = point.size();
  const Values relative = difference(b, point, box_vector(b, offsetof(Geometry, origin), size));
  Values cells;
  for (std::size_t edge = 0; edge < size; ++edge) {
    const Values dual = box_vector(b, offsetof(Geometry, cell_dual) + edge * sizeof(Geometry::cell_dual[0]), size);
    cells.push_back(b.make(Op::floor, {b.dot(relative, dual)}));
  }
  Values shift;
  for (std::size_t axis = 0; axis < size; ++axis) {
    shift.push_back(
        b.dot(cells, box_vector(b, offsetof(Geometry, cell) + axis * sizeof(double), size, abi::max_dimension)));
  }
  return difference(b, point, shift);
}

Values own_vector(Builder& b, const Placement& placement, abi::Column column) {
  Values result;
  for (int axis = 0; axis < placement.dimension; ++axis) {
    result.push_back(b.load(MachineType::f64, {column, axis}));
  }
  return result;
}

/// This is measured in the box of the anchors.
Value squared_move(Builder& b, const Placement& placement) {
  const Values position = parts_of(b, Op::unstrained, own_vector(b, placement, placement.position));
  const Values moved = difference(b, position, own_vector(b, placement, abi::anchor_column));
  return b.dot(moved, moved);
}

Value squared_allowed_move(Builder& b) { return box_vector(b, offsetof(Geometry, allowed_move_squared), 1)[0]; }

}  // namespace

Values box_origin(Builder& b, int dimension) { return box_vector(b, offsetof(Geometry, origin), dimension); }

Values box_lengths(Builder& b, int dimension) { return box_vector(b, offsetof(Geometry, lengths), dimension); }

Value box_volume(Builder& b) { return box_vector(b, offsetof(Geometry, volume), 1)[0]; }

Values box_vectors(Builder& b, int dimension) {
  Values all;
  for (int edge = 0; edge < dimension; ++edge) {
    append(all, box_vector(b, offsetof(Geometry, edges) + edge * sizeof(Geometry::edges[0]), dimension));
  }
  return all;
}

Values deformed(Builder& b, const Values& matrix, const Values& point) {
  const auto size = std::ssize(point);
  Values result = box_vector(b, offsetof(Geometry, origin), size);
  const Values relative = difference(b, point, result);
  for (int axis = 0; axis < size; ++axis) {
    const Values row(matrix.begin() + axis * size, matrix.begin() + (axis + 1) * size);
    result[axis] = b.plus(result[axis], b.dot(row, relative));
  }
  return result;
}

Values wrap(Builder& b, const Values& point) {
  // Rounding can leave a point that was just outside one face exactly on the other, so wrap twice.
  return wrap_once(b, wrap_once(b, point));
}

Values nearest_image(Builder& b, const Values& separation) {
  return difference(b, separation, parts_of(b, Op::image_shift, separation));
}

Values placed_position(Builder& b, const Placement& placement) {
  Values position = own_vector(b, placement, placement.position);
  if (!placement.is_anchored) return position;
  const Values anchor = own_vector(b, placement, abi::anchor_column);
  return difference(b, position, parts_of(b, Op::cell_shift, anchor));
}

Value is_past_half_skin(Builder& b, const Placement& placement) {
  const Value moved = squared_move(b, placement);
  return b.less(squared_allowed_move(b), moved);
}

/// A growth that is no number counts as too much.
Value has_outgrown_skin(Builder& b, const Placement& placement, Value growth) {
  const Value stretch = box_vector(b, offsetof(Geometry, strain.least_stretch), 1)[0];
  const Value used = b.times(growth, b.over(b.real(1), stretch));
  const Value left = b.minus(b.make(Op::sqrt, {squared_allowed_move(b)}), used);
  return b.logical_not(b.make(Op::less_equal, {squared_move(b, placement), b.times(left, b.make(Op::abs, {left}))}));
}

/// To add a large number and take it away again drops the last bits. The number is well beyond any near image, and is
/// zero along an axis on which all images agree.
Values rounded_for_exact_images(Builder& b, Values position) {
  const Values origin = box_origin(b, static_cast<int>(position.size()));
  for (std::size_t axis = 0; axis < position.size(); ++axis) {
    Value width = b.real(0);
    const std::size_t first = offsetof(Geometry, basis) + axis * sizeof(double);
    for (const Value part : box_vector(b, first, position.size(), abi::max_dimension)) {
      width = b.plus(width, b.make(Op::abs, {part}));
    }
    const Value bound = b.plus(width, b.make(Op::abs, {origin[axis]}));
    const Value large = b.select(b.less(b.real(0), width), b.times(b.real(abi::exact_image_factor), bound), b.real(0));
    position[axis] = b.minus(b.plus(position[axis], large), large);
  }
  return position;
}

}  // namespace pdsl::ir
