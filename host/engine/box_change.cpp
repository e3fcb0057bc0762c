// Moves the particles from one box to another.

#include "host/engine/edits.hpp"

namespace pdsl::host {
namespace {

using Point = std::array<double, abi::max_dimension>;

class BoxChange {
 public:
  BoxChange(const runtime::Box& from, const runtime::Box& to)
      : from_(from), to_(to), duals_(runtime::duals_of(from.edges())) {}

  /// The point that is as many edges from the new origin.
  Point scaled(const Point& point) const {
    Point result = std::to_array(to_.geometry().origin);
    for (int edge = 0; edge < dimension_; ++edge) {
      const double cells = cells_along(edge, point);
      for (int axis = 0; axis < dimension_; ++axis) result[axis] += cells * to_.edges()[edge][axis];
    }
    return result;
  }

  /// The point with the same image in the cell, and as many crossings of the new box. An open axis has no crossings.
  Point with_same_crossings(const Point& point) const {
    Point result = point;
    for (int edge = 0; edge < dimension_; ++edge) {
      const double crossings = from_.periodic()[edge] ? std::floor(cells_along(edge, point)) : 0;
      for (int axis = 0; axis < dimension_; ++axis) {
        const double new_edge = to_.periodic()[edge] ? to_.edges()[edge][axis] : 0;
        result[axis] += crossings * (new_edge - from_.edges()[edge][axis]);
      }
    }
    return result;
  }

 private:
  double cells_along(int edge, const Point& point) const {
    double cells = 0;
    for (int axis = 0; axis < dimension_; ++axis) {
      cells += (point[axis] - from_.geometry().origin[axis]) * duals_[edge][axis];
    }
    return cells;
  }

  const runtime::Box& from_;
  const runtime::Box& to_;
  runtime::Matrix duals_;
  int dimension_ = from_.dimension();
};

}  // namespace

void change_box(Engine& engine, const runtime::Box& box, bool scale_positions) {
  runtime::State& state = engine.state();
  const int dimension = box.dimension();
  const BoxChange change(state.box, box);
  for (std::size_t type = 0; type < state.particles.size(); ++type) {
    const int position = engine.layout().types[type].position;
    if (position < 0) continue;
    abi::Words words = state.particles[type].read(position);
    for (auto first = words.begin(); first != words.end(); first += dimension) {
      Point point = {};
      std::transform(first, first + dimension, point.begin(), abi::real);
      point = scale_positions ? change.scaled(point) : change.with_same_crossings(point);
      std::transform(point.begin(), point.begin() + dimension, first, abi::word);
    }
    state.particles[type].write(position, words);
  }
  state.set_box(box);
}

}  // namespace pdsl::host
