#include "compiler/ir/chebyshev.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>

namespace pdsl::ir {
namespace {

/// The function is sampled at so many points, which also bounds the number of coefficients.
constexpr int nodes = 32;
using Terms = std::array<long double, nodes>;

/// T(n + 1) = 2 x T(n) - T(n - 1)
Terms next_chebyshev(const Terms& last, const Terms& before) {
  Terms next{};
  for (int power = 0; power < nodes; ++power) next[power] = (power > 0 ? 2 * last[power - 1] : 0) - before[power];
  return next;
}

}  // namespace

std::vector<double> fit_polynomial(const std::function<long double(long double)>& function, int bits) {
  const auto phase = [](int node) { return std::numbers::pi_v<long double> * (node + 0.5L) / nodes; };
  Terms values{};
  for (int node = 0; node < nodes; ++node) values[node] = function(std::cos(phase(node)));
  const long double least = std::abs(std::ranges::min(values, {}, [](long double value) { return std::abs(value); }));

  Terms weights{};
  int degree = 0;
  for (int order = 0; order < nodes; ++order) {
    for (int node = 0; node < nodes; ++node) weights[order] += values[node] * std::cos(order * phase(node));
    weights[order] *= (order == 0 ? 1.0L : 2.0L) / nodes;
    if (!(std::abs(weights[order]) < std::ldexp(least, -bits))) degree = order;
  }

  Terms sum{};
  Terms last = {1};
  Terms before = {0, 1};
  for (int order = 0; order <= degree; ++order) {
    for (int power = 0; power <= order; ++power) sum[power] += weights[order] * last[power];
    before = std::exchange(last, next_chebyshev(last, before));
  }
  // Evaluating it rounds in proportion to the sizes of the terms, however much they cancel.
  long double size = 0;
  for (const long double term : sum) size += std::abs(term);
  if (degree > nodes - 3 || !(size < 8 * least)) return {};
  return {sum.begin(), sum.begin() + degree + 1};
}

}  // namespace pdsl::ir
