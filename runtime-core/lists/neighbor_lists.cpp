#include "runtime-core/lists/neighbor_lists.hpp"

#include <bit>

namespace pdsl::runtime {
namespace {

bool look_at_the_same(const abi::Search& one, const abi::Search& other) {
  return one.type == other.type && one.set == other.set && one.exclusions == other.exclusions &&
         one.has_cutoff == other.has_cutoff && one.excludes_every_image == other.excludes_every_image;
}

/// Particles are sorted layer by layer, so the farthest neighbours are a layer and a column or two away.
std::int64_t spread_of(const Grid& grid, std::int64_t count) {
  constexpr std::int64_t ghost_bins = 2;
  constexpr std::int64_t within_a_column = 128;  // This is a guess. The result only steers a prefetch.
  const auto layers = greater<std::int64_t>(grid.size[2] - ghost_bins, 1);
  const std::int64_t columns = layers * greater<std::int64_t>(grid.size[1] - ghost_bins, 1);
  return (layers > 1 ? count / layers : 0) + 2 * count / columns + within_a_column;
}

}  // namespace

NeighborLists::NeighborLists(State& state, const abi::Description& description, const abi::ListLayout& layout,
                             Halos& halos, const Decomposition& decomposition, Reaches reaches)
    : state_(state),
      needs_(description.lists),
      layout_(layout),
      halos_(halos),
      decomposition_(decomposition),
      reaches_(std::move(reaches)),
      uses_(description, state.stage_start),
      sizes_(state, needs_),
      search_by_size_(state),
      record_anchors_(state.device) {
  make_lists();
  if (!lists_.empty() && sizes_.is_empty()) skin.width = first_skin();
}

void NeighborLists::measure_sizes() {
  if (sizes_.is_empty()) return;
  sizes_.measure();
  if (skin.width <= 0) skin.width = first_skin();
}

bool NeighborLists::is_by_size(abi::SearchId search) const {
  return state_.layout.interactions[needs_.searches[search].interaction].is_by_size();
}

SizedCutoffs::Range NeighborLists::cutoffs(abi::SearchId search) const {
  const double constant = reaches_.cutoffs[needs_.searches[search].interaction];
  if (!is_by_size(search)) return {constant, constant, constant};
  // Particles may start from no size at all, and bins still need a width.
  const double tiny = 1e-9 * state_.device_box.anchored().geometry().lengths[0];
  const SizedCutoffs::Range sizes = sizes_.of(needs_.searches[search]);
  const double most = std::max(sizes.most + constant, tiny);
  return {sizes.least + constant, std::clamp(sizes.usual + constant, 1e-3 * most, most), most};
}

/// Particles of nearly one size are all listed for the largest, by the device's own faster search.
bool NeighborLists::has_classes(const List& list) const {
  constexpr double nearly = 0.98;  // In a packing, each percent of the cutoff more lists a tenth more pairs.
  return is_by_size(list.search) && cutoffs(list.search).least < nearly * cutoff(list.search);
}

void NeighborLists::set_reaches(Reaches reaches) {
  const double before = first_skin();
  reaches_ = std::move(reaches);
  make_lists();
  if (skin.width > 0 && std::abs(first_skin() - before) > 0.25 * before) skin.width = first_skin();
}

bool NeighborLists::is_idle(abi::SearchId search) const {
  const abi::Search& need = needs_.searches[search];
  const auto part = reaches_.near_parts.find(need.interaction);
  if (part == reaches_.near_parts.end()) return false;
  return part->second == NearPart::none || (part->second == NearPart::shared && need.is_spare);
}

void NeighborLists::make_lists() {
  std::vector<abi::SearchId> longest_first = needs_.searches.ids();
  std::ranges::stable_sort(longest_first, std::greater(), [&](abi::SearchId search) { return cutoff(search); });
  lists_.clear();
  list_of_.elements.resize(longest_first.size());
  for (const abi::SearchId search : longest_first) list_of_[search] = choose_list(search);
}

int NeighborLists::choose_list(abi::SearchId search) {
  // A cutoff that is longer by this factor lists 1.7 times the volume. Beyond it, the misses cost more than a list.
  constexpr double like = 1.2;
  for (int index = 0; index < std::ssize(lists_); ++index) {
    const List& list = lists_[index];
    // A search that is seldom used must not lengthen the list of a busy one.
    const bool is_as_busy = 2 * uses_.usual_duty(list.search) >= uses_.usual_duty(search);
    const bool have_like_cutoffs = is_by_size(list.search) || is_by_size(search)
                                       ? need_of(list).interaction == needs_.searches[search].interaction
                                       : cutoff(list.search) <= (is_as_busy ? like : 1) * cutoff(search);
    if (look_at_the_same(need_of(list), needs_.searches[search]) && list.is_idle == is_idle(search) &&
        have_like_cutoffs) {
      return index;
    }
  }
  Device& device = state_.device;
  lists_.push_back({search, SlicedList(device, layout_), device.make_neighbor_search(layout_), Buffer<Index>(device)});
  lists_.back().is_idle = is_idle(search);
  return static_cast<int>(lists_.size()) - 1;
}

/// Gives the least stretch of the box at which only the nearest image of an excluded particle can be inside the cutoff.
double NeighborLists::least_stretch_of(const List& list) const {
  if (need_of(list).exclusions.empty() || need_of(list).excludes_every_image || list.is_idle) return 0;
  return cutoff(list.search) / std::sqrt(state_.device_box.anchored().geometry().safe_squared);
}

/// In a narrow box, two images of an excluded particle can be inside the cutoff. Only the nearest is left out.
bool NeighborLists::is_narrow(const List& list) const { return least_stretch_of(list) > 1; }

StrainLimits NeighborLists::strain_limits() const {
  StrainLimits limits{.skin = skin_width(), .cutoff = 0, .least_stretch = 0};
  for (const List& list : lists_) {
    if (!list.is_chosen) continue;
    limits.cutoff = std::max(limits.cutoff, cutoff(list.search));
    limits.least_stretch = std::max(limits.least_stretch, least_stretch_of(list));
  }
  return limits;
}

double NeighborLists::reach_for(double cutoff) const {
  constexpr double for_rounding = 1 + 1e-9;
  return (cutoff + skin_width()) * for_rounding;
}

bool NeighborLists::is_used_at(const List& list, Moment now) const {
  return std::ranges::any_of(needs_.searches.ids(), [&](abi::SearchId search) {
    return &list_of(search) == &list && uses_.is_used_at(search, now);
  });
}

/// Gives the number of steps that a build looks ahead.
std::int64_t NeighborLists::horizon() const { return 2 * std::clamp<std::int64_t>(skin.last_interval, 8, 1 << 30); }

void NeighborLists::choose_lists(bool is_init) {
  for (List& list : lists_) list.duty = list.row_cost = 0;
  for (const abi::SearchId search : needs_.searches.ids()) {
    List& list = lists_[list_of_[search]];
    const double duty = uses_.duty(search, {skin.built_at, is_init}, horizon());
    list.duty = std::max(list.duty, duty);
    list.row_cost += duty * needs_.searches[search].row_cost;
    list.is_chosen = need_of(list).has_cutoff && list.duty > 0 && !list.is_idle;
  }
}

bool NeighborLists::lacks_a_list(Moment now) const {
  return std::ranges::any_of(lists_, [&](const List& list) {
    return !list.is_chosen && !list.is_idle && need_of(list).has_cutoff && is_used_at(list, now);
  });
}

bool NeighborLists::has_a_list_for_init_alone() const {
  return std::ranges::any_of(lists_, [&](const List& list) {
    return list.is_chosen && std::ranges::none_of(needs_.searches.ids(), [&](abi::SearchId search) {
             return &list_of(search) == &list && uses_.duty(search, {skin.built_at}, horizon()) > 0;
           });
  });
}

double NeighborLists::longest_reach(std::optional<abi::NeighborSetId> in_set) const {
  double longest = 0;
  for (const List& list : lists_) {
    if (list.is_chosen && (!in_set || need_of(list).set == in_set)) longest = std::max(longest, reach(list));
  }
  return longest;
}

bool NeighborLists::looks_for(int type) const {
  return std::ranges::any_of(lists_,
                             [&](const List& list) { return list.is_chosen && halos_[need_of(list).set].has(type); });
}

bool NeighborLists::would_fold(const Extent& extent) const {
  return std::ranges::any_of(lists_, [&](const List& list) {
    const abi::Search& need = need_of(list);
    return list.is_chosen && choose_grid(extent, usual_reach(list), halos_[need.set].real_count()).is_folded();
  });
}

bool NeighborLists::may_hold_far_records() const {
  return std::ranges::any_of(lists_, [](const List& list) { return list.is_chosen && list.source.grid.is_folded(); });
}

std::optional<double> NeighborLists::busiest_reach_of(int type) const {
  std::optional<double> busiest;
  double most_pairs = -1;
  for (const List& list : lists_) {
    const abi::Search& need = need_of(list);
    if (!list.is_chosen || (need.type != type && !halos_[need.set].has(type))) continue;
    // Only how the lists compare matters, so the volume of the box is left out.
    const double pairs = static_cast<double>(state_.particles[need.type].count()) * list.duty *
                         static_cast<double>(halos_[need.set].real_count()) *
                         std::pow(usual_reach(list) / reach(lists_.front()), state_.layout.dimension);
    if (pairs > most_pairs) busiest = usual_reach(list);
    most_pairs = std::max(most_pairs, pairs);
  }
  return busiest;
}

/// A particle of twice the usual reach has about three times the neighbours.
std::optional<Domain::Large> NeighborLists::large_ones_of(int type) const {
  for (const List& list : lists_) {
    if (!list.is_chosen || need_of(list).type != type || reach(list) <= 2 * usual_reach(list)) continue;
    const double margin = reach_for(reaches_.cutoffs[need_of(list).interaction]);
    return Domain::Large{state_.layout.size_in_anchor(need_of(list).interaction), usual_reach(list) - 0.5 * margin};
  }
  return std::nullopt;
}

void NeighborLists::build(const Extent& extent, Domain& domain, const Topology& topology, ListScratch& scratch) {
  for (const abi::NeighborSetId set : halos_.ids()) build_for_set(set, extent, domain, topology, scratch);
  // Where all particles are neighbours, a list holds those that are left out.
  for (List& list : lists_) {
    const std::int64_t count = state_.particles[need_of(list).type].count();
    if (list.is_idle) {
      auto* slices = reinterpret_cast<Word*>(list.entries.make_room(count, 0, 0).slices);
      state_.device.run(Fill{slices, 0},
                        list.entries.slices_for(count) * std::int64_t{sizeof(abi::Slice) / sizeof(Word)});
    }
    if (need_of(list).has_cutoff) continue;
    list.entries.count_and_fill(topology.excluded_from(list.search), count, abi::no_group, /*bundle=*/1, scratch);
  }
  for (List& list : lists_) {
    if (list.is_chosen) list.total_entries = state_.ranks.sum(list.entries.filled);
  }
}

void NeighborLists::build_for_set(abi::NeighborSetId set, const Extent& extent, Domain& domain,
                                  const Topology& topology, ListScratch& scratch) {
  Halo& halo = halos_[set];
  if (longest_reach(set) == 0) return halo.drop_ghosts();
  const Points records = halo.choose_ghosts(longest_reach(set), decomposition_, record_anchors_, scratch.sizes);
  const List* previous = nullptr;
  std::vector<std::pair<ListView, std::int64_t>> built;
  bool has_large_ones = false;
  for (List& list : lists_) {
    if (!list.is_chosen || need_of(list).set != set) continue;
    const std::int64_t count = state_.particles[need_of(list).type].count();
    list.source = source_of(list, records, extent, domain, topology);
    if (has_classes(list)) {
      // All that the longest reach has beside the sizes goes to each pair.
      const double margin = reach(list) - sizes_.of(need_of(list)).most;
      search_by_size_.fill(list.entries, need_of(list), list.source, margin, halo, extent, layout_, scratch);
    } else {
      bin_records(list, previous, domain);
      list.filler->fill(list.entries, list.source, count, scratch);
      previous = &list;
    }
    list.spread = spread_of(list.source.grid, count);
    built.emplace_back(view_of(list), count);
    has_large_ones = has_large_ones || reach(list) > 1.5 * usual_reach(list);
  }
  if (has_large_ones) halo.send_only_those_in(built);
}

/// Lists of the same reach have the same bins.
void NeighborLists::bin_records(List& list, const List* previous, Domain& domain) const {
  Neighbors& source = list.source;
  if (previous != nullptr && previous->source.reach == source.reach) {
    source.order = previous->source.order;
    source.starts = previous->source.starts;
    return;
  }
  const Halo& halo = halos_[need_of(list).set];
  source.order = domain.bin(source.grid, source.records, halo.real_count(), halo.ghost_count(), list.bin_starts);
  source.starts = list.bin_starts.data();
}

/// Gives all but the bins' contents.
Neighbors NeighborLists::source_of(const List& list, Points records, const Extent& extent, Domain& domain,
                                   const Topology& topology) const {
  const abi::Search& need = need_of(list);
  const Halo& halo = halos_[need.set];
  Neighbors source = {};
  source.dimension = state_.layout.dimension;
  source.reach = reach(list);
  source.grid = choose_grid(extent, has_classes(list) ? usual_reach(list) : source.reach, halo.real_count());
  source.records = records;
  source.real_count = static_cast<Index>(halo.real_count());
  source.record_count = static_cast<Index>(halo.record_count());
  source.ghosts = halo.ghosts();
  source.may_list_far =
      std::ranges::none_of(needs_.packs, [](const abi::Pack& pack) { return pack.fixed_point.has_value(); });
  source.own_first = halo.has(need.type) ? halo.first_record(need.type) : -1;
  source.own = halo.has(need.type) ? records.from(source.own_first) : domain.place_anchors(need.type);
  if (!need.exclusions.empty()) source.excluded = topology.excluded_from(list.search);
  if (is_narrow(list)) {
    source.walls = state_.device_box.walls_on_device();
    source.wall_count = static_cast<int>(state_.device_box.anchored().walls().size()) / source.dimension;
  }
  return source;
}

ListView NeighborLists::view_of(const List& list) {
  return {list.entries.entries(), list.entries.slices(), std::countr_zero(static_cast<unsigned>(list.entries.width())),
          list.source.padding()};
}

bool NeighborLists::has_one_image(abi::SearchId search) const {
  const double half_width = std::sqrt(state_.device_box.anchored().geometry().safe_squared);
  return 2 * cutoff(search) <= half_width && reach(list_of(search)) < half_width;
}

abi::NeighborList NeighborLists::argument(abi::SearchId search) const {
  // Testing a row and moving its entries takes about this many of the cycles that Search::row_cost counts.
  constexpr double cost_of_pruning = 45;
  const List& list = list_of(search);
  const double part_inside = std::pow(
      usual_cutoff(search) / (has_classes(list) ? usual_reach(list) : list.source.reach), state_.layout.dimension);
  return {.entries = list.entries.entries(),
          .slices = list.entries.slices(),
          .own_first = greater<std::int64_t>(list.source.own_first, 0),
          .spread = list.spread,
          .pays_to_prune = (1 - part_inside) * needs_.searches[search].row_cost > cost_of_pruning};
}

}  // namespace pdsl::runtime
