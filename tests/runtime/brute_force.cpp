#include "tests/runtime/brute_force.hpp"

#include <algorithm>
#include <cmath>

#include "runtime-core/state/box.hpp"

namespace pdsl::test {
namespace {

using Reals = std::vector<double>;

/// The squared lengths of a separation's images, at least of all that are below 1.
Reals image_squares(const Reals& separation, const Box& box, const runtime::Matrix& duals, std::size_t edge = 0) {
  if (edge == duals.size()) return {runtime::dot(separation, separation)};
  if (!box.periodic[edge]) return image_squares(separation, box, duals, edge + 1);
  const double cells = runtime::dot(separation, duals[edge]);
  const double margin = std::sqrt(runtime::dot(duals[edge], duals[edge]));
  Reals squares;
  for (auto shift = std::llround(std::ceil(cells - margin)); static_cast<double>(shift) <= cells + margin; ++shift) {
    Reals image = separation;
    for (std::size_t axis = 0; axis < image.size(); ++axis) {
      image[axis] -= static_cast<double>(shift) * box.vectors[edge][axis];
    }
    std::ranges::copy(image_squares(image, box, duals, edge + 1), std::back_inserter(squares));
  }
  return squares;
}

}  // namespace

Ids brute_force(const Array& x, const Box& box, bool skips_bonds) {
  const std::size_t dimension = x.shape()[1];
  const runtime::Matrix duals = runtime::duals_of(box.vectors);
  Ids seen(x.shape()[0]);
  Reals separation(dimension);
  for (std::size_t own = 0; own < seen.size(); ++own) {
    for (std::size_t other = 0; other < seen.size(); ++other) {
      for (std::size_t axis = 0; axis < dimension; ++axis) {
        separation[axis] = x[other * dimension + axis] - x[own * dimension + axis];
      }
      std::int64_t images =
          std::ranges::count_if(image_squares(separation, box, duals), [](double square) { return square < 1; });
      if ((skips_bonds ? own / 2 == other / 2 : own == other) && images > 0) --images;
      seen[own] += images * static_cast<std::int64_t>(1 + other * other);
    }
  }
  return seen;
}

Ids count_within(const Array& own, const Array& others, double cutoff, double side) {
  Ids counts(own.shape()[0]);
  for (std::size_t one = 0; one < counts.size(); ++one) {
    for (std::size_t other = 0; other < others.shape()[0]; ++other) {
      double square = 0;
      for (std::size_t axis = 0; axis < 3; ++axis) {
        square += std::pow(std::remainder(others[3 * other + axis] - own[3 * one + axis], side), 2);
      }
      counts[one] += square < cutoff * cutoff ? 1 : 0;
    }
  }
  return counts;
}

}  // namespace pdsl::test
