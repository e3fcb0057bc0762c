#include "runtime-core/lists/edges.hpp"

#include <fmt/format.h>

namespace pdsl::runtime {

Edges::Edges(State& state, const abi::ListNeeds& needs, const abi::ListLayout& layout, const Halos& halos,
             int interaction)
    : state_(state),
      needs_(needs),
      layout_(layout),
      halos_(halos),
      lags_(state.device),
      records_(state.device),
      staged_(state.device),
      edges_(state.device),
      starts_(state.device),
      counts_(state.device),
      unsorted_(state.device),
      targets_(state.device),
      order_(state.device) {
  for (const abi::SearchId search : needs.searches.ids()) {
    const abi::Search& need = needs.searches[search];
    if (need.interaction != interaction) continue;
    first_edges_[search] = 0;
    columns_ = std::max(columns_, need.staged_columns);
    fields_ = std::max(fields_, need.edge_fields);
  }
}

void Edges::build(const NeighborLists& neighbors) {
  if (!std::ranges::all_of(first_edges_, [&](const auto& one) { return neighbors.is_built(one.first); })) return;
  const std::int64_t count = count_edges(neighbors);
  make_room(neighbors);
  if (fields_ > 0) sort_by_target(neighbors, count);
}

/// Leaves in `counts_` where the edges of each centre start.
std::int64_t Edges::count_edges(const NeighborLists& neighbors) {
  std::int64_t centres = 0;
  for (const auto& [search, first] : first_edges_) centres += centres_of(search);
  std::int64_t* const counts = counts_.reserve(centres + 2);
  std::int64_t* next = counts;
  for (const auto& [search, first] : first_edges_) {
    state_.device.run(CountEdges{neighbors.view(search), next}, centres_of(search));
    next += centres_of(search);
  }
  state_.reductions.reduce(reinterpret_cast<Word*>(counts), centres, abi::Reducer::max, abi::MachineType::i64,
                           reinterpret_cast<Word*>(counts + centres + 1));
  state_.device.scan(counts, centres);
  const std::vector<std::int64_t> total_and_most = counts_.read(centres, 2);
  // A bundle more holds any padding, and another keeps two threads off one line of the cache.
  most_rows_ = std::max<std::int64_t>(total_and_most[1], 0) + std::int64_t{2} * layout_.rows_in_bundle;
  return total_and_most[0];
}

void Edges::make_room(const NeighborLists& neighbors) {
  places_ = 0;
  std::int64_t longest = 0;
  for (auto& [search, first] : first_edges_) {
    const std::int64_t room = neighbors.entries(search).room();
    first = places_;
    places_ += (room / abi::widest_slice + 1) * abi::widest_slice;
    longest = std::max(longest, room);
  }
  if (places_ >= abi::Edges::outside) {
    throw UserError(fmt::format("the lists of a neighborhood may have {} entries, and these have {}",
                                abi::Edges::outside - 1, places_));
  }
  const int threads = state_.device.traits().tuning.staging_threads;
  staged_.reserve((threads > 0 ? threads * most_rows_ * layout_.slice_width : longest) * (1 + columns_));
  if (fields_ == 0) return;

  lags_.reserve(places_);
  const std::int64_t pitch = (places_ + 1) * abi::plane_width;
  auto* records = reinterpret_cast<Word*>(records_.reserve(abi::planes_for(fields_) * pitch));
  for (int plane = 1; plane <= abi::planes_for(fields_); ++plane) {
    state_.device.run(Fill{records + plane * pitch - abi::plane_width, 0}, abi::plane_width);
  }
}

/// The sort is stable, so a particle has its edges in the order of their centres.
void Edges::sort_by_target(const NeighborLists& neighbors, std::int64_t count) {
  Device& device = state_.device;
  const std::int64_t records = halo().real_count();
  ListEdges job{.list = {},
                .starts = counts_.data(),
                .first_edge = 0,
                .ghosts = halo().ghosts(),
                .real_count = static_cast<Index>(records),
                .edges = unsorted_.reserve(count),
                .targets = targets_.reserve(count)};
  for (const auto& [search, first] : first_edges_) {
    job.list = neighbors.view(search);
    job.first_edge = first;
    device.run(job, centres_of(search));
    job.starts += centres_of(search);
  }
  device.sort(job.targets, count, records + 1, order_.reserve(count), starts_.reserve(records + 2));
  device.run(Gather{job.edges, order_.data(), edges_.reserve(count)}, count);
}

abi::Edges Edges::argument(abi::SearchId search) const {
  const std::int64_t first = fields_ > 0 ? first_edges_.at(search) : 0;
  return {.lags = lags_.data() + first,
          .records = records_.data() + first * abi::plane_width,
          .pitch = (places_ + 1) * abi::plane_width,
          .staged = staged_.data(),
          .most_rows = most_rows_};
}

void Edges::add_up(int fields, std::vector<Visitors>& visitors, Guard guard) const {
  const auto add_up_from = [&](std::int64_t first_record, std::int64_t count, Items<double> to) {
    const AddUpEdges job{.fields = fields,
                         .starts = starts_.data() + first_record,
                         .edges = edges_.data(),
                         .lags = lags_.data(),
                         .records = records_.data(),
                         .pitch = (places_ + 1) * abi::plane_width,
                         .zeros = static_cast<Index>(places_),
                         .to = to};
    state_.device.run(job, count, guard);
  };
  for (const int type : halo().types()) {
    const Particles& particles = state_.particles[type];
    const auto work = Items<double>::column(particles.work(0).data, particles.pitch());
    add_up_from(halo().first_record(type), particles.count(), work);
    if (!state_.ranks.are_several()) continue;
    const auto of_visitors = [&](Items<double> to) {
      add_up_from(halo().first_visitor(type), visitors[type].count(), to);
    };
    visitors[type].send_home(fields, of_visitors, work);
  }
}

}  // namespace pdsl::runtime
