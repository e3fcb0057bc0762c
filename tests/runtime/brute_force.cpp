#include "tests/runtime/brute_force.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <span>
#include <stdexcept>

#include "runtime-core/state/box.hpp"

namespace pdsl::test {
namespace {

/// The tests have up to four dimensions. The axes beyond a box's own stay zero.
using Vector = std::array<double, 4>;

double dot(const Vector& one, const Vector& other) {
  return std::inner_product(one.begin(), one.end(), other.begin(), 0.0);
}

/// An edge along which the box is periodic.
struct Period {
  Vector edge{};
  Vector dual{};
  double reach = 0;  ///< A length of 1 spans at most this many boxes along the edge.
};

std::vector<Period> periods_of(const Box& box) {
  if (box.vectors.size() > Vector().size()) throw std::length_error("the box has too many dimensions");
  const runtime::Matrix duals = runtime::duals_of(box.vectors);
  std::vector<Period> periods;
  for (std::size_t edge = 0; edge < duals.size(); ++edge) {
    if (!box.periodic[edge]) continue;
    Period& period = periods.emplace_back();
    std::ranges::copy(box.vectors[edge], period.edge.begin());
    std::ranges::copy(duals[edge], period.dual.begin());
    period.reach = std::sqrt(dot(period.dual, period.dual));
  }
  return periods;
}

/// Counts the images of a separation that are shorter than 1.
std::int64_t count_near_images(const Vector& separation, std::span<const Period> periods) {
  if (periods.empty()) return dot(separation, separation) < 1 ? 1 : 0;
  const auto& [edge, dual, reach] = periods.front();
  const double boxes = dot(separation, dual);
  std::int64_t count = 0;
  for (auto shift = static_cast<int>(std::ceil(boxes - reach)); shift <= boxes + reach; ++shift) {
    Vector image = separation;
    for (std::size_t axis = 0; axis < image.size(); ++axis) image[axis] -= shift * edge[axis];
    count += count_near_images(image, periods.subspan(1));
  }
  return count;
}

}  // namespace

Ids brute_force(const Array& x, const Box& box, bool skips_bonds) {
  const std::size_t dimension = x.shape()[1];
  const std::vector<Period> periods = periods_of(box);
  Ids seen(x.shape()[0]);
  Vector separation{};
  for (std::size_t own = 0; own < seen.size(); ++own) {
    for (std::size_t other = 0; other < seen.size(); ++other) {
      for (std::size_t axis = 0; axis < dimension; ++axis) {
        separation[axis] = x[other * dimension + axis] - x[own * dimension + axis];
      }
      std::int64_t images = count_near_images(separation, periods);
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
        const double along = others[3 * other + axis] - own[3 * one + axis];
        square += std::pow(along - side * std::rint(along / side), 2);
      }
      counts[one] += square < cutoff * cutoff ? 1 : 0;
    }
  }
  return counts;
}

}  // namespace pdsl::test
