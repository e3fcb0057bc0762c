#include "runtime-core/lists/search_by_size.hpp"

namespace pdsl::runtime {

SearchBySize::SearchBySize(State& state)
    : state_(state),
      sizes_(state.device),
      bounded_(state.device),
      classes_(state.device),
      keys_(state.device),
      order_(state.device),
      starts_(state.device) {}

const double* SearchBySize::sizes_of_records(const Halo& halo, int component) {
  auto* sizes = reinterpret_cast<Word*>(sizes_.reserve(halo.record_count()));
  for (const Halo::Sources& sources : halo.all_sources()) {
    const auto* from = reinterpret_cast<const Word*>(sources.anchors.data + component * sources.anchors.pitch);
    state_.device.run(copy_of_words(from, sizes + sources.first_record), sources.count);
  }
  halo.copy_to_ghosts(sizes, nullptr);
  return sizes_.data();
}

/// Gives minus infinity if there is no such size.
double SearchBySize::largest_up_to(double bound, std::int64_t count) {
  double* bounded = bounded_.reserve(count + 1);
  state_.device.run(KeepSizesUpTo{sizes_.data(), bound, bounded}, count);
  state_.reductions.reduce(bounded, count, abi::Reducer::max, bounded + count);
  return bounded_.read(count);
}

/// Goes by the first `count` records, since a ghost has the size of its particle.
std::vector<SizeClass> SearchBySize::choose_classes(double margin, double least_reach, const Extent& extent,
                                                    std::int64_t count) {
  constexpr std::size_t most_classes = 12;  // The last takes all that is smaller still.
  std::vector<double> largest;
  for (double size = largest_up_to(HUGE_VAL, count); size > -HUGE_VAL && largest.size() < most_classes;) {
    largest.push_back(size);
    const double reach = 2 * size + margin;
    size = reach > least_reach ? largest_up_to(0.5 * (0.5 * reach - margin), count) : -HUGE_VAL;
  }
  std::vector<SizeClass> classes;
  std::int64_t bins = 0;
  for (const double size : largest) {
    // The grids share the bins that one would be allowed.
    const Grid grid = choose_grid(extent, std::max(2 * size + margin, least_reach), count / std::ssize(largest));
    classes.push_back({size, grid, bins});
    bins += grid.bins();
  }
  return classes;
}

void SearchBySize::fill(SlicedList& list, const abi::Search& need, Neighbors search, double margin, const Halo& halo,
                        const Extent& extent, const abi::ListLayout& layout, ListScratch& scratch) {
  Device& device = state_.device;
  const int component = state_.layout.size_in_anchor(need.interaction);
  const double* sizes = sizes_of_records(halo, component);
  const std::vector<SizeClass> chosen = choose_classes(margin, 1e-6 * search.reach, extent, halo.real_count());
  const SizeClasses classes{classes_.assign(chosen), static_cast<int>(chosen.size()), sizes};

  const std::int64_t records = halo.record_count();
  const std::int64_t bins = chosen.empty() ? 1 : chosen.back().first_bin + chosen.back().grid.bins();
  if (bins > UINT32_MAX) throw Failure("the grids for the classes of size would have more than 2^32 bins");
  device.run(BinBySize{search.dimension, classes, search.records, keys_.reserve(records)}, records);
  device.sort(keys_.data(), records, bins, order_.reserve(records), starts_.reserve(bins + 1));
  search.order = order_.data();
  search.starts = starts_.data();

  const Particles& own = state_.particles[need.type];
  const NeighborsBySize source{search, classes, own.components_from(abi::anchor_column, component).data, margin};
  list.count_and_fill(source, own.count(), search.padding(), layout.rows_in_bundle, scratch);
}

}  // namespace pdsl::runtime
