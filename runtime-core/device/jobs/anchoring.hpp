#pragma once
// Jobs that anchor each particle some way along its expected path, so that it stays near its anchor for longer. A poor
// guess costs time and nothing else: the lists hold as long as particles are near their anchors, wherever those are.

#include "runtime-core/device/space.hpp"

namespace pdsl::runtime {

/// Vector quantities that may tell where a particle is heading, as a velocity does.
struct Headings {
  static constexpr int most = 4;  ///< Each costs a pass over the sample. A velocity is nearly always among the first.
  Points quantities[most];
  int count;
};

/// The path is expected along one heading, `factor` times its length.
struct Forecast {
  std::int64_t heading;
  double factor;
};

/// Sums for a least-squares fit of the moves since the last build to one heading.
struct Fit {
  double with_move;
  double with_itself;
};

/// Each element sums over a few particles that are spread through the type, for one heading.
struct SampleMoves {
  // Each heading has 32 elements of 8 particles. That fixes one factor to within a few percent, which is enough.
  static constexpr std::int64_t samples = 32;
  static constexpr std::int64_t particles = 8;
  int dimension;
  Motion motion;
  Headings headings;
  Fit* fits;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    const Points& heading = headings.quantities[at / samples];
    Fit fit = {0, 0};
    for (std::int64_t one = 0; one < particles; ++one) {
      const std::int64_t slot = (at % samples * motion.count / samples + one) % motion.count;
      for (int axis = 0; axis < dimension; ++axis) {
        fit.with_move += heading(axis, slot) * (motion.positions(axis, slot) - motion.anchors(axis, slot));
        fit.with_itself += heading(axis, slot) * heading(axis, slot);
      }
    }
    fits[at] = fit;
  }
};

/// Takes the heading that explains most of the moves. The next stretch of a path is much like the last.
struct ChooseForecast {
  /// On straight paths the anchors then settle 0.8 / 1.8 of the way along, which is near the best place, the middle.
  /// With a damping of 1 they would swing between the ends.
  static constexpr double damping = 0.8;
  const Fit* fits;
  int headings;
  Forecast* forecast;

  PDSL_ELEMENT void operator()(std::int64_t /*at*/) const {
    Forecast best = {0, 0};
    double most_explained = 0;
    for (int heading = 0; heading < headings; ++heading) {
      Fit sum = {0, 0};
      for (std::int64_t at = heading * SampleMoves::samples; at < (heading + 1) * SampleMoves::samples; ++at) {
        sum = {sum.with_move + fits[at].with_move, sum.with_itself + fits[at].with_itself};
      }
      const double factor = sum.with_move / sum.with_itself;
      if (factor > 0 && factor * sum.with_move > most_explained) {
        best = {heading, damping * factor};
        most_explained = factor * sum.with_move;
      }
    }
    *forecast = best;
  }
};

/// Runs all elements of the one job and then the other. They are so few that a GPU does both in one block. This job
/// itself has one element.
struct MakeForecast {
  SampleMoves sample;
  ChooseForecast choose;

  PDSL_ELEMENT std::int64_t samples() const { return sample.headings.count * SampleMoves::samples; }
  PDSL_ELEMENT void operator()(std::int64_t /*at*/) const {
    for (std::int64_t at = 0; at < samples(); ++at) sample(at);
    choose(0);
  }
};

/// An anchor is never so far ahead that the lists would be stale at once.
struct Anchor {
  int dimension;
  Motion motion;
  Headings headings;
  const Forecast* forecast;
  double allowed_move;
  static constexpr auto short_loop = &Anchor::dimension;

  PDSL_ELEMENT void operator()(std::int64_t at) const {
    const Points& heading = headings.quantities[forecast->heading];
    double square = 0;
    for (int axis = 0; axis < dimension; ++axis) square += heading(axis, at) * heading(axis, at);
    const double factor = lesser(forecast->factor, 0.99 * allowed_move / sqrt(square));
    double anchor[abi::max_dimension];
    double away = 0;
    for (int axis = 0; axis < dimension; ++axis) {
      anchor[axis] = motion.positions(axis, at) + factor * heading(axis, at);
      away += (anchor[axis] - motion.positions(axis, at)) * (anchor[axis] - motion.positions(axis, at));
    }
    // This test holds whatever rounding or a NaN has done to the factor.
    const bool is_near = away < 0.999 * allowed_move * allowed_move;
    for (int axis = 0; axis < dimension; ++axis) {
      motion.anchors(axis, at) = is_near ? anchor[axis] : motion.positions(axis, at);
    }
  }
};

}  // namespace pdsl::runtime
