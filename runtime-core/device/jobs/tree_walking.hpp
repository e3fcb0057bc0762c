#pragma once
// Jobs that sum a function of the distance over the points of a tree.

#include "runtime-core/device/jobs/tree_building.hpp"

namespace pdsl::runtime {

/// A function of the squared distance, and its first three derivatives by that.
struct Derivatives {
  double of_order[4];
};

/// This is scale / sqrt(r^2 + softening), which covers Coulomb's, Newton's and Plummer's laws.
struct InverseDistance {
  double scale;
  double softening;

  PDSL_ELEMENT Derivatives operator()(double square) const {
    const double inverse = 1 / (square + softening);
    const double value = scale * sqrt(inverse);
    const double slope = -0.5 * inverse * value;
    const double curvature = -1.5 * inverse * slope;
    return {{value, slope, curvature, -2.5 * inverse * curvature}};
  }
};

/// Any other function is a polynomial on each piece of the squares. A piece is all that share their leading bits.
struct FittedFunction {
  static constexpr int terms = 8;
  static constexpr int dropped_bits = 48;  ///< An octave then has 16 pieces.
  /// The powers are those of a place that goes from -1 to 1 along the piece.
  struct Piece {
    double middle;
    double scale;
    double value[terms];
    double slope[terms];
  };
  const Piece* pieces;
  std::int64_t first_piece;  ///< This is the leading bits of the first. Any square below it counts as zero.
  std::int64_t count;
  double at_zero;

  PDSL_ELEMENT Derivatives operator()(double square) const {
    std::int64_t bits = 0;
    __builtin_memcpy(&bits, &square, sizeof bits);
    const std::int64_t index = (bits >> dropped_bits) - first_piece;
    if (index < 0) return {{at_zero, 0 * at_zero, 0, 0}};
    const Piece& piece = pieces[lesser(index, count - 1)];
    const double place = (square - piece.middle) * piece.scale;
    double sums[4] = {};
    for (int power = terms - 1; power >= 0; --power) {
      sums[0] = sums[0] * place + piece.value[power];
      sums[3] = sums[3] * place + sums[2];
      sums[2] = sums[2] * place + sums[1];
      sums[1] = sums[1] * place + piece.slope[power];
    }
    return {{sums[0], sums[1], sums[2] * piece.scale, 2 * sums[3] * piece.scale * piece.scale}};
  }
};

/// Says that no fourth derivative in space of the function is larger than a size, from a distance on.
struct Roughness {
  double distance;
  double size;
};

/// Gives each node the distance beyond which its multipoles miss the gradient by less than a tolerance.
struct OpenNodes {
  const Roughness* roughness;  ///< The distances rise, and the sizes fall.
  std::int64_t count;
  double tolerance;
  const NodeSize* sizes;
  TreeNode* nodes;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    const NodeSize size = sizes[at];
    const std::int64_t piece =
        first_where(count, [&](std::int64_t one) { return roughness[one].size * size.third_moment < tolerance; });
    // The margin keeps rounding from letting a node pass for distant from one of its own points.
    const double distance = piece < count ? 1.001 * size.radius + roughness[piece].distance : HUGE_VAL;
    nodes[at].opening_square = distance * distance;
  }
};

/// Points that follow one another along the curve. They all take the same nodes whole.
struct Bunch {
  static constexpr int size = 8;
  double x[3][size];

  PDSL_ELEMENT bool is_far_from(const TreeNode& node) const {
    std::int64_t near = 0;
    for (int lane = 0; lane < size; ++lane) {
      const double d[3] = {x[0][lane] - node.centre[0], x[1][lane] - node.centre[1], x[2][lane] - node.centre[2]};
      near += dot3(d, d) > node.opening_square ? 0 : 1;
    }
    return near == 0;
  }
};

/// Some points of a bunch, and the potential and the gradient that each has got so far.
template <int lanes, class Function>
struct Targets {
  Function function;
  std::int64_t first;
  double x[3][lanes];
  double potential[lanes];
  double gradient[3][lanes];

  /// Adds the Taylor series about the node's centre, up to the quadrupole.
  PDSL_ELEMENT void add(const TreeNode node) {
    const Multipoles& poles = node.multipoles;
    const double* q = poles.second;
    for (int lane = 0; lane < lanes; ++lane) {
      const double d[3] = {x[0][lane] - node.centre[0], x[1][lane] - node.centre[1], x[2][lane] - node.centre[2]};
      const Derivatives all = function(dot3(d, d));
      const double* g = all.of_order;
      const double mapped[3] = {q[0] * d[0] + q[3] * d[1] + q[4] * d[2], q[3] * d[0] + q[1] * d[1] + q[5] * d[2],
                                q[4] * d[0] + q[5] * d[1] + q[2] * d[2]};
      const double linear = poles.trace() - 2 * dot3(d, poles.dipole);
      const double quadratic = 2 * dot3(d, mapped);
      potential[lane] += poles.monopole * g[0] + linear * g[1] + quadratic * g[2];
      const double radial = poles.monopole * g[1] + linear * g[2] + quadratic * g[3];
      gradient[0][lane] += radial * d[0] - g[1] * poles.dipole[0] + 2 * g[2] * mapped[0];
      gradient[1][lane] += radial * d[1] - g[1] * poles.dipole[1] + 2 * g[2] * mapped[1];
      gradient[2][lane] += radial * d[2] - g[1] * poles.dipole[2] + 2 * g[2] * mapped[2];
    }
  }

  PDSL_ELEMENT void add(const WeightedPoint* points, std::int64_t from, std::int64_t end) {
    for (std::int64_t at = from; at < end; ++at) {
      const WeightedPoint point = points[at];
      for (std::int64_t lane = 0; lane < lanes; ++lane) {
        const double d[3] = {x[0][lane] - point.x[0], x[1][lane] - point.x[1], x[2][lane] - point.x[2]};
        const Derivatives all = function(dot3(d, d));
        const bool is_own = lane == at - first;
        const double radial = is_own ? 0 : point.weight * all.of_order[1];
        potential[lane] += is_own ? 0 : point.weight * all.of_order[0];
        gradient[0][lane] += radial * d[0];
        gradient[1][lane] += radial * d[1];
        gradient[2][lane] += radial * d[2];
      }
    }
  }
};

/// Gives the points of some bunches their potential and its gradient. A GPU has a thread for each point, and a CPU
/// takes a bunch at once.
template <class Function>
struct SumOverTree {
  Function function;
  const WeightedPoint* points;
  std::int64_t count;
  const TreeNode* nodes;
  Index start;
  std::int64_t first_bunch;
  std::int64_t bunches;
  std::int64_t stride;  ///< The bunches are this many apart.
  /// Unless this is zero the tree is not used. The bunches then come again and again, each time for so many more
  /// points.
  std::int64_t chunk;
  WeightedPoint* sums;

  PDSL_ELEMENT void operator()(std::int64_t at) const { take<1>(at); }

  template <int lanes>
  PDSL_ELEMENT void take(std::int64_t at) const {
    const std::int64_t turn = at / Bunch::size;
    const std::int64_t first = (first_bunch + turn % bunches * stride) * Bunch::size;
    Bunch bunch = {};
    Targets<lanes, Function> targets = {function, first + at % Bunch::size, {}, {}, {}};
    const auto point_at = [&](std::int64_t place) { return points + lesser(place, count - 1); };
    for (int axis = 0; axis < 3; ++axis) {
      for (int lane = 0; lane < Bunch::size; ++lane) bunch.x[axis][lane] = point_at(first + lane)->x[axis];
      for (int lane = 0; lane < lanes; ++lane) targets.x[axis][lane] = point_at(targets.first + lane)->x[axis];
    }
    if (chunk > 0) targets.add(points, turn / bunches * chunk, lesser((turn / bunches + 1) * chunk, count));
    for (Index next = chunk > 0 ? TreeNode::none : start; next != TreeNode::none;) {
      const TreeNode& node = nodes[next];
      next = node.skip;
      // A quadrupole costs as much as a few points do.
      if (node.end - node.first > 2 && bunch.is_far_from(node)) {
        targets.add(node);
      } else if (node.child == TreeNode::none) {
        targets.add(points, node.first, node.end);
      } else {
        next = node.child;
      }
    }
    // The slope by the squared distance has left out a factor of two.
    for (int lane = 0; lane < lanes; ++lane) {
      sums[at + lane] = {{2 * targets.gradient[0][lane], 2 * targets.gradient[1][lane], 2 * targets.gradient[2][lane]},
                         targets.potential[lane]};
    }
  }
};

/// Gives each sorted point's place to the particle that it has come from.
struct InvertOrder {
  const Index* origins;
  Index* places;
  PDSL_ELEMENT void operator()(std::int64_t at) const { places[origins[at]] = static_cast<Index>(at); }
};

/// Hands the particles of a type what the tree has for them.
struct FinishTree {
  int dimension;
  const Index* places;
  const WeightedPoint* points;
  const WeightedPoint* sums;
  double centre[3];
  Points excluded;  ///< This is the gradient that the excluded particles cause, unless the data is null.
  Points field;     ///< This gets the potential, and then its gradient.
  Points virials;   ///< This gets the position times the force, unless the data is null.
  double* squared_forces;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    const WeightedPoint point = points[places[at]];
    const WeightedPoint sum = sums[places[at]];
    field(0, at) = sum.weight;
    double square = 0;
    for (int row = 0; row < dimension; ++row) {
      field(1 + row, at) = sum.x[row];
      const double force = point.weight * (sum.x[row] - (excluded.data != nullptr ? excluded(row, at) : 0));
      square += force * force;
      for (int column = 0; column < dimension && virials.data != nullptr; ++column) {
        const double twice =
            (point.x[row] - centre[row]) * sum.x[column] + (point.x[column] - centre[column]) * sum.x[row];
        virials(row * dimension + column, at) = -0.5 * point.weight * twice;
      }
    }
    squared_forces[at] = square;
  }
};

}  // namespace pdsl::runtime
