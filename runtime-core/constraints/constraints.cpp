#include "runtime-core/constraints/constraints.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace pdsl::runtime {

Constraints::Constraints(State& state, int interaction)
    : state_(state),
      interaction_(interaction),
      clusters_(state.device),
      keys_(state.device),
      order_(state.device),
      starts_(state.device),
      has_failed_(state.device),
      network_(state) {}

/// On several ranks, the rods that a rank has change when the particles migrate.
bool Constraints::is_current() const {
  const Versions& now = state_.versions;
  if (!sorted_for_ || sorted_for_->topology != now.topology) return false;
  return !state_.ranks.are_several() || (sorted_for_->order == now.order && sorted_for_->population == now.population);
}

/// A thread then has the records that it has just written, and a warp has records that lie together.
void Constraints::order_clusters(const WholeGroupList& list) {
  if (cluster_count_ == 0 || ordered_for_ == state_.versions.order) return;
  const std::int64_t bins = state_.groups[interaction_].count() / KeyClusters::records_in_bin + 1;
  state_.device.run(KeyClusters{list.contribution_of(), clusters_.data(), keys_.reserve(cluster_count_)},
                    cluster_count_);
  state_.device.sort(keys_.data(), cluster_count_, bins, order_.reserve(cluster_count_), starts_.reserve(bins + 1));
  ordered_for_ = state_.versions.order;
}

void Constraints::solve(const abi::Constrain& step, const abi::Site& site, const Lists& lists, Guard guard,
                        std::string_view when) {
  if (state_.ranks.any(!is_current())) {
    RodGraph graph = graph_of_rods(state_, lists.topology, interaction_);
    cluster_count_ = std::ssize(graph.clusters);
    clusters_.assign(graph.clusters);
    has_failed_.assign(std::vector<std::uint8_t>(cluster_count_));
    ordered_for_.reset();
    network_.prepare(std::move(graph.network));
    sorted_for_ = state_.versions;
  }

  const WholeGroupList& list = lists.groups.whole(step.update);
  const abi::RodFields fields{state_.layout.dimension};
  const RodRecords records{.dimension = fields.dimension,
                           .keeps_lengths = step.keeps_lengths,
                           .data = list.to_write().data,
                           .pitch = list.to_read().pitch,
                           .record_of = list.contribution_of(),
                           .multiplier_field = fields.multiplier(),
                           .motion_field = fields.motion(),
                           .length_field = fields.length(),
                           .inverse_mass_field = fields.inverse_masses()};
  if (network_.has_rods() && !network_.solve(records)) {
    const std::optional<std::pair<double, Index>> own = network_.worst_rod();
    const double worst = joined_over_ranks(state_.ranks, {own ? own->first : -1}, abi::Reducer::max)[0];
    if (own && own->first == worst) throw Fault(failure(site, when, {&own->second, 1}));
  }
  order_clusters(list);
  const SolveClusters job{records,       clusters_.data(), order_.data(),  has_failed_.data(),
                          guard.control, guard.ticket,     step.site.index};
  state_.device.run(job, cluster_count_, guard);
}

std::string Constraints::failure_of_cluster(const abi::Site& site, std::string_view when) {
  const std::vector<std::uint8_t> flags = has_failed_.read(0, cluster_count_);
  sorted_for_.reset();  // That has the flags cleared before the next solution.
  const RodCluster cluster = clusters_.read(std::ranges::find(flags, 1) - flags.begin());
  return failure(site, when, {cluster.rods, cluster.count});
}

std::string Constraints::failure(const abi::Site& site, std::string_view when, std::span<const Index> rods) const {
  const Groups& groups = state_.groups[interaction_];
  const abi::Words rows = groups.read_rows();
  Ids ids;
  for (const std::int64_t rod : rods) {
    for (const int member : {0, 1}) ids.push_back(abi::integer(rows[rod * groups.words_in_row() + member]));
  }
  ids = sorted_and_distinct(ids);
  return fmt::format(
      "{} {}, for the particles {} and {}{}help: masses and lengths must be positive, and the lengths must "
      "fit together and be near the present distances; if they are, try a shorter time step\n",
      site.headline, when, fmt::join(ids.begin(), ids.end() - 1, ", "), ids.back(), site.excerpt);
}

}  // namespace pdsl::runtime
