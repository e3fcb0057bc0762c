#include "runtime-core/domain/decomposition.hpp"

#include <algorithm>

namespace pdsl::runtime {
namespace {

/// Gives the part of a region between two coordinates. A periodic edge that is cut ends at the faces of the cell too.
Region narrowed(Region region, const Chart& chart, std::int64_t edge, double low, double high) {
  region.low[edge] = std::max({region.low[edge], low, chart.wraps(edge) ? 0 : -HUGE_VAL});
  region.high[edge] = std::min({region.high[edge], high, chart.wraps(edge) ? 1 : HUGE_VAL});
  return region;
}

double length_of(const double* vector, int dimension) { return std::sqrt(Algebra{dimension}.dot(vector, vector)); }

}  // namespace

Region all_of_space() {
  Region region{};
  std::ranges::fill(region.low, -HUGE_VAL);
  std::ranges::fill(region.high, HUGE_VAL);
  return region;
}

Chart chart_of(const Box& box) {
  const Algebra algebra{box.dimension()};
  const abi::Geometry& geometry = box.geometry();
  Chart chart{};
  chart.dimension = box.dimension();

  // The open edges come after the periodic ones, and so end up at right angles to those.
  Square edges{};
  int count = 0;
  for (int edge = 0; edge < chart.dimension; ++edge) {
    if (!box.periodic()[edge]) continue;
    chart.period[edge] = 1;
    algebra.copy(geometry.origin, chart.origin[edge]);
    algebra.copy(geometry.dual[edge], chart.across[edge]);
    algebra.copy(geometry.basis[edge], edges.row[count++]);
  }
  for (int edge = 0; edge < chart.dimension; ++edge) {
    if (chart.wraps(edge)) continue;
    algebra.copy(geometry.edges[edge], edges.row[count++]);
    const Square heights = algebra.orthogonalised(edges, count);
    const double* height = heights.row[count - 1];
    for (int axis = 0; axis < chart.dimension; ++axis) {
      chart.across[edge][axis] = height[axis] / length_of(height, chart.dimension);
    }
  }
  return chart;
}

void Decomposition::update(double reach, double slack) {
  slack_ = slack;
  own_ = all_of_space();
  if (!state_.ranks.are_several()) return;
  const Chart& chart = border_.chart = chart_of(state_.device_box.anchored());
  std::vector<Region> regions(state_.ranks.count());
  divide({0, state_.ranks.count()}, all_of_space(), all_of_space(), regions);
  own_ = regions[state_.ranks.own()];
  border_.regions = regions_.assign(regions);
  // No list of the interior may hold a visitor, and a search in float lists some records that are just out of reach.
  constexpr double reach_of_floats = 1.05;
  const double depth = std::max(reach + slack, reach_of_floats * reach);
  for (int edge = 0; edge < chart.dimension; ++edge) {
    const double gradient = length_of(chart.across[edge], chart.dimension);
    border_.margin[edge] = (reach + slack) * gradient;
    border_.interior.low[edge] += depth * gradient;
    border_.interior.high[edge] -= depth * gradient;
  }

  std::vector<Index> others;
  for (int rank = 0; rank < state_.ranks.count(); ++rank) {
    if (rank != state_.ranks.own()) others.push_back(rank);
  }
  const auto is_near_rank = [&](Index rank) { return is_near(regions[rank]); };
  const auto first_far = std::stable_partition(others.begin(), others.end(), is_near_rank);
  near_count_ = static_cast<int>(first_far - others.begin());
  peers_.assign(others);
}

/// Both sides of a cut have its layer in their `whole`, and neither has it in its `core`.
void Decomposition::divide(RankRange ranks, const Region& whole, const Region& core, std::vector<Region>& regions) {
  if (ranks.is_one()) {
    regions[ranks.first] = whole;
    if (ranks.first == state_.ranks.own()) border_.interior = core;
    return;
  }
  const Cut& cut = state_.cuts[ranks.cut()];
  const auto below = [&](const Region& region, double end) {
    return narrowed(region, border_.chart, cut.edge, -HUGE_VAL, end);
  };
  const auto above = [&](const Region& region, double end) {
    return narrowed(region, border_.chart, cut.edge, end, HUGE_VAL);
  };
  divide(ranks.half(/*lower=*/true), below(whole, cut.high), below(core, cut.low), regions);
  divide(ranks.half(/*lower=*/false), above(whole, cut.low), above(core, cut.high), regions);
}

/// This is the test of Border::is_near, for the points of the own region that pass it most easily.
bool Decomposition::is_near(const Region& other) const {
  for (int edge = 0; edge < border_.chart.dimension; ++edge) {
    if (!own_.is_bounded(edge) || !other.is_bounded(edge)) continue;
    const double above_low = border_.margin[edge] + own_.high[edge] - other.low[edge];
    const double below_high = other.high[edge] + border_.margin[edge] - own_.low[edge];
    if (!border_.is_within(edge, above_low, below_high)) return false;
  }
  return true;
}

Audience Decomposition::audience(bool is_everyone) const {
  return {.border = border_,
          .anchors = {},
          .peers = peers_.data(),
          .peer_count = is_everyone ? state_.ranks.count() - 1 : near_count_,
          .is_everyone = is_everyone};
}

unsigned Decomposition::cut_edges() const {
  unsigned edges = 0;
  for (int edge = 0; edge < state_.layout.dimension; ++edge) edges |= own_.is_bounded(edge) ? 1U << edge : 0;
  return edges;
}

Images Decomposition::images(double reach) const {
  const Box& box = state_.device_box.anchored();
  Images images{};
  images.lattice = box.lattice();
  for (int edge = 0; edge < box.dimension(); ++edge) {
    const bool is_cut = box.periodic()[edge] && own_.is_bounded(edge);
    images.margin[edge] = (is_cut ? reach + slack_ : reach) * length_of(images.lattice.dual[edge], box.dimension());
    images.low[edge] = is_cut ? own_.low[edge] : 0;
    images.high[edge] = is_cut ? own_.high[edge] : 1;
  }
  return images;
}

/// With the halo inside, visitors that are needed only by their images fall into bins that no search looks at.
Extent Decomposition::extent() const {
  const Box& box = state_.device_box.anchored();
  Vector low(box.dimension(), 0);
  Vector high(box.dimension(), 1);
  for (int edge = 0; edge < box.dimension(); ++edge) {
    if (!box.periodic()[edge] || !own_.is_bounded(edge)) continue;
    const double margin = std::min(border_.margin[edge], 1.0);
    low[edge] = own_.low[edge] - margin;
    high[edge] = std::max(own_.high[edge] + margin, low[edge]);
  }
  return extent_of_cell(box, low, high);
}

}  // namespace pdsl::runtime
