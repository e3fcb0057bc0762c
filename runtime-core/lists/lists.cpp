#include "runtime-core/lists/lists.hpp"

#include <numeric>
#include <utility>

namespace pdsl::runtime {

Lists::Lists(State& state, const abi::Description& description, int slice_width, Vector cutoffs,
             std::optional<double> fixed_skin)
    : state_(state),
      description_(description),
      cutoffs_(std::move(cutoffs)),
      fixed_skin_(fixed_skin),
      anchors_(state, description),
      scratch_{Buffer<Index>(state.device), Buffer<std::int64_t>(state.device)},
      placed_(state.device),
      records_(state.device),
      order_(state.device),
      bounds_(state.device) {
  for (int cloud = 0; cloud < std::ssize(description.clouds); ++cloud) clouds_.emplace_back(state, description, cloud);
  for (const abi::Pack& pack : description.packs) {
    packs_.push_back({Buffer<double>(state.device), Buffer<double>(state.device), abi::planes_for(pack.fields)});
  }
  for (std::size_t index = 0; index < description.memberships.size(); ++index) {
    memberships_.emplace_back(state.device, slice_width);
  }
  for (const abi::Sharing& sharing : description.sharings) {
    shares_.emplace_back(state.device, slice_width, state.groups[sharing.interaction].size, sharing.fields);
  }
  for (std::size_t type = 0; type < description.types.size(); ++type) strays_.emplace_back(state.device);
  share_lists(slice_width);
  for (const SearchList& shared : searches_) skin.width = std::max(skin.width, 0.2 * cutoff(shared.search));
}

/// Searches of like cutoff share a list. With unlike ones, the shorter would spend its time on misses.
void Lists::share_lists(int slice_width) {
  constexpr double like = 1.2;
  std::vector<int> longest_first(description_.searches.size());
  std::iota(longest_first.begin(), longest_first.end(), 0);
  std::ranges::stable_sort(longest_first, std::greater(), [&](int search) { return cutoff(search); });
  list_of_search_.resize(longest_first.size());
  for (const int index : longest_first) {
    const abi::Search& search = description_.searches[index];
    const auto shared = std::ranges::find_if(searches_, [&](const SearchList& list) {
      const abi::Search& other = description_.searches[list.search];
      return std::tie(other.type, other.cloud, other.exclusions, other.bounded) ==
                 std::tie(search.type, search.cloud, search.exclusions, search.bounded) &&
             cutoff(list.search) <= like * cutoff(index);
    });
    list_of_search_[index] = static_cast<int>(shared - searches_.begin());
    if (shared == searches_.end()) {
      searches_.push_back({index, 0, SlicedList(state_.device, slice_width), Buffer<Index>(state_.device)});
    }
    searches_[list_of_search_[index]].cost += search.cost;
  }
}

/// Whether two images of an excluded partner can be inside the cutoff. Only the nearest is then left out, and since
/// any move can change which that is, the lists have no skin.
bool Lists::is_narrow(int search) const {
  return !description_.searches[search].exclusions.empty() &&
         cutoff(search) * cutoff(search) > state_.box.geometry().safe_squared;
}

double Lists::skin_width() const {
  return std::ranges::any_of(searches_, [&](const SearchList& list) { return is_narrow(list.search); })
             ? 0
             : fixed_skin_.value_or(skin.width);
}

double Lists::reach(int search) const { return (cutoff(search) + skin_width()) * (1 + 1e-9); }

std::vector<Skin::Load> Lists::loads() const {
  std::vector<Skin::Load> loads;
  for (const SearchList& shared : searches_) {
    const abi::Search& search = description_.searches[shared.search];
    constexpr double lanes = 8;  // that a row's cost is quoted for
    const auto particles = static_cast<double>(state_.particles[search.type].count());
    if (search.bounded) {
      loads.push_back(
          {cutoff(shared.search), particles, static_cast<double>(shared.list.lane_rows()), shared.cost / lanes});
    }
  }
  return loads;
}

Points Lists::place_anchors(int type) {
  const Particles& particles = state_.particles[type];
  const Points placed{placed_.reserve(description_.dimension * particles.count()), particles.count()};
  state_.device.run(Place{description_.dimension, state_.box.lattice(), particles.points(abi::anchor_column), placed},
                    particles.count());
  return placed;
}

/// The cell will do, unless particles can be outside it or fill little of it.
Extent Lists::extent_of_anchors() {
  Extent extent = extent_of_cell(state_.box);
  bool suits = std::ranges::count(state_.box.periodic(), false) == 0;
  for (const SearchList& shared : searches_) {
    const abi::Search& search = description_.searches[shared.search];
    suits = suits && !(search.bounded &&
                       choose_grid(extent, reach(shared.search), clouds_[search.cloud].real_count()).is_folded());
  }
  if (suits) return extent;

  bounds_.reserve(std::ssize(description_.types) * 2 * extent.axes);
  std::int64_t found = 0;
  for (int type = 0; type < std::ssize(description_.types); ++type) {
    const std::int64_t count = state_.particles[type].count();
    if (!description_.types[type].anchored || count == 0) continue;
    const Points placed = place_anchors(type);
    for (int axis = 0; axis < extent.axes; ++axis) {
      for (const abi::Reducer reducer : {abi::Reducer::min, abi::Reducer::max}) {
        state_.reduce(reinterpret_cast<const Word*>(&placed(axis, 0)), count, reducer, abi::Scalar::real,
                      bounds_.data() + found++);
      }
    }
  }
  const abi::Words bounds = bounds_.read(0, found);
  for (std::int64_t pair = 0; pair < found / 2; ++pair) {
    const std::int64_t axis = pair % extent.axes;
    const auto bound = [&](int end) { return lesser(greater(abi::real(bounds[2 * pair + end]), -1e300), 1e300); };
    extent.low[axis] = pair == axis ? bound(0) : std::min(extent.low[axis], bound(0));
    extent.high[axis] = pair == axis ? bound(1) : std::max(extent.high[axis], bound(1));
  }
  return extent;
}

void Lists::bin(const Grid& grid, Points points, std::int64_t count, Buffer<Index>& starts) {
  state_.device.run(Bin{description_.dimension, grid, points, scratch_.counts.reserve(count)}, count);
  state_.device.sort(scratch_.counts.data(), count, grid.bins(), order_.reserve(count),
                     starts.reserve(grid.bins() + 1));
}

void Lists::sort(int type, const Extent& extent, const std::vector<abi::QuantityRef>& dead) {
  Particles& particles = state_.particles[type];
  const auto longest = std::ranges::find_if(searches_, [&](const SearchList& shared) {
    const abi::Search& search = description_.searches[shared.search];
    return search.bounded && (search.type == type || std::ranges::count(description_.clouds[search.cloud], type) > 0);
  });
  if (longest == searches_.end()) return;
  bin(choose_grid(extent, reach(longest->search), particles.count()), place_anchors(type), particles.count(),
      longest->starts);
  std::set<int> left_behind;
  for (const abi::QuantityRef& one : dead) {
    if (one.type == type) left_behind.insert(one.quantity);
  }
  particles.permute(order_.data(), particles.count(), left_behind);
}

void Lists::rebuild(const std::vector<abi::QuantityRef>& dead, bool went_stale) {
  if (went_stale) {
    skin.tune(state_.step, loads(), description_.dimension, state_.device.traits().is_gpu);
    skin.last_interval = state_.step - skin.built_at;
  }
  skin.built_at = state_.step;
  for (int type = 0; type < std::ssize(description_.types); ++type) {
    if (!description_.types[type].anchored) continue;
    if (went_stale) {
      anchors_.put_ahead(type, 0.5 * skin_width());
    } else {
      anchors_.put_at_positions(type);
    }
  }
  const Extent extent = extent_of_anchors();
  for (int type = 0; type < std::ssize(description_.types); ++type) {
    if (description_.types[type].anchored) sort(type, extent, dead);
  }
  build(extent);
}

void Lists::build() { build(extent_of_anchors()); }

Table Lists::table(const Topology::Rows& rows, int type, const Index* record_of) const {
  return {state_.particles[type].words(tag_column),
          rows.starts.data(),
          rows.items.data(),
          record_of,
          rows.entries,
          rows.numbered};
}

void Lists::build(const Extent& extent) {
  if (state_.groups_changed || !topology_) topology_ = std::make_unique<Topology>(state_, description_);
  // Two particles may each move half the skin toward one another before a pair can be missed.
  state_.set_allowed_move(0.5 * skin_width());
  for (int cloud = 0; cloud < std::ssize(clouds_); ++cloud) {
    if (topology_->tag_count() > 0) clouds_[cloud].find_records(topology_->tag_count());
    build_neighbors(cloud, extent);
  }
  for (SearchList& shared : searches_) {
    const abi::Search& search = description_.searches[shared.search];
    if (search.bounded) continue;
    const Topology::Rows& rows = *topology_->partners(shared.search);
    shared.list.build(table(rows, search.type, clouds_[search.cloud].record_of()), rows,
                      state_.particles[search.type].count(), scratch_);
  }
  build_groups();
  for (std::size_t index = 0; index < packs_.size(); ++index) {
    Pack& pack = packs_[index];
    pack.pitch = (clouds_[description_.packs[index].cloud].record_count() + 1) * abi::plane_width;
    pack.front.reserve(pack.planes * pack.pitch);
    pack.back.reserve(pack.planes * pack.pitch);
  }
  for (std::size_t type = 0; type < strays_.size(); ++type) strays_[type].reserve(state_.particles[type].count() / 2);
  state_.layout_changed = state_.groups_changed = false;
}

void Lists::build_groups() {
  for (int index = 0; index < std::ssize(shares_); ++index) {
    const abi::Sharing& sharing = description_.sharings[index];
    shares_[index].build(topology_->members(index), state_.groups[sharing.interaction].count(), clouds_[sharing.cloud],
                         scratch_);
  }
  for (int index = 0; index < std::ssize(memberships_); ++index) {
    const abi::Membership& membership = description_.memberships[index];
    const Topology::Rows& rows = topology_->membership(index);
    const Index* record_of =
        membership.sharing < 0 ? clouds_[membership.cloud].record_of() : shares_[membership.sharing].record_of();
    memberships_[index].build(table(rows, membership.type, record_of), rows, state_.particles[membership.type].count(),
                              scratch_);
  }
}

void Lists::build_neighbors(int index, const Extent& extent) {
  Cloud& cloud = clouds_[index];
  std::optional<Points> records;
  const SearchList* binned = nullptr;
  for (SearchList& shared : searches_) {
    const abi::Search& search = description_.searches[shared.search];
    if (!search.bounded || search.cloud != index) continue;
    if (!records) {
      records = cloud.find_ghosts(reach(shared.search), records_, scratch_.sums);  // the longest comes first
    }
    Neighbors& source = shared.source = {};
    source.dimension = description_.dimension;
    source.reach = reach(shared.search);
    source.grid = choose_grid(extent, source.reach, cloud.real_count());
    if (binned == nullptr || binned->source.reach != source.reach) {
      bin(source.grid, *records, cloud.record_count(), shared.starts);
      binned = &shared;
    }
    source.own_first = std::ranges::count(cloud.types(), search.type) > 0 ? cloud.first_record(search.type) : -1;
    source.own = source.own_first >= 0 ? records->from(source.own_first) : place_anchors(search.type);
    source.records = *records;
    source.real_count = static_cast<Index>(cloud.real_count());
    source.record_count = static_cast<Index>(cloud.record_count());
    source.ghosts = cloud.ghosts();
    source.order = order_.data();
    source.starts = binned->starts.data();
    if (const Topology::Rows* partners = topology_->partners(shared.search)) {
      source.partners = table(*partners, search.type, cloud.record_of());
    }
    source.walls = state_.walls.data();
    source.wall_count = is_narrow(shared.search) ? static_cast<int>(state_.box.walls().size()) / source.dimension : 0;
    shared.list.build(source, state_.particles[search.type].count(), scratch_);
  }
}

/// Whether each type that can move in a list's cloud has a list that looks back, and so answers for its own strays.
bool Lists::is_mirrored(const SearchList& shared) const {
  const abi::Search& search = description_.searches[shared.search];
  return std::ranges::all_of(description_.clouds[search.cloud], [&](int type) {
    const abi::ParticleType& described = description_.types[type];
    return !described.quantities[described.position].is_mutable ||
           std::ranges::any_of(searches_, [&](const SearchList& other) {
             const abi::Search& back = description_.searches[other.search];
             return back.bounded && back.type == type && cutoff(other.search) == cutoff(shared.search) &&
                    std::ranges::count(description_.clouds[back.cloud], search.type) > 0;
           });
  });
}

bool Lists::miss_no_pair() {
  return std::ranges::all_of(searches_, [&](SearchList& shared) {
    const abi::Search& search = description_.searches[shared.search];
    if (!search.bounded) return true;
    std::vector<Motion> cloud;
    for (const int type : description_.clouds[search.cloud]) cloud.push_back(anchors_.motion(type));
    return is_mirrored(shared) &&
           shared.list.misses_no_pair({shared.source, cutoff(shared.search), state_.box.lattice(),
                                       anchors_.motion(search.type), strays(search.type), cloud.data()});
  });
}

void Lists::exchange(int pack, Turn turn) {
  Pack& stored = packs_[pack];
  std::swap(stored.front, stored.back);
  if (description_.packs[pack].has_ghosts) {
    clouds_[description_.packs[pack].cloud].fill_ghosts(stored.front.data(), stored.pitch, stored.planes, turn);
  }
}

bool Lists::pays_to_sift(int search) const {
  constexpr double sifting_a_row = 45;  // in the units of Search::cost
  const double inside =
      std::pow(cutoff(search) / searches_[list_of_search_[search]].source.reach, description_.dimension);
  return (1 - inside) * description_.searches[search].cost > sifting_a_row;
}

abi::View Lists::view(const abi::Binding& binding, int type) const {
  using Kind = abi::Binding::Kind;
  const int index = binding.index;
  switch (binding.kind) {
    case Kind::pack_to_read:
      return {packs_[index].front.data(), packs_[index].pitch, clouds_[description_.packs[index].cloud].real_count()};
    case Kind::pack_to_write:
      return {packs_[index].back.data(), packs_[index].pitch,
              clouds_[description_.packs[index].cloud].first_record(type)};
    case Kind::neighbors: return searches_[list_of_search_[index]].list.entries(pays_to_sift(index));
    case Kind::neighbor_slices: return searches_[list_of_search_[index]].list.slices();
    case Kind::groups:
      return {memberships_[index].entries().data, 0, clouds_[description_.memberships[index].cloud].first_record(type)};
    case Kind::group_slices: return memberships_[index].slices();
    case Kind::group_constants: return topology_->constants(index);
    case Kind::whole_groups: return shares_[index].entries();
    case Kind::whole_group_slices: return shares_[index].slices();
    case Kind::shares_to_write: return shares_[index].to_write();
    case Kind::shares_to_read: return shares_[index].to_read();
    default: throw InternalError("not a binding of the lists");
  }
}

double Lists::cycles(const abi::Binding& binding) const {
  using Kind = abi::Binding::Kind;
  constexpr double usual_row = 40;
  if (binding.kind == Kind::neighbors) {
    return static_cast<double>(searches_[list_of_search_[binding.index]].list.rows()) *
           description_.searches[binding.index].cost;
  }
  if (binding.kind == Kind::groups) return static_cast<double>(memberships_[binding.index].rows()) * usual_row;
  if (binding.kind == Kind::whole_groups) return static_cast<double>(shares_[binding.index].rows()) * 3 * usual_row;
  if (binding.kind != Kind::pack_to_read || description_.packs[binding.index].has_ghosts) return 0;
  return std::pow(static_cast<double>(clouds_[description_.packs[binding.index].cloud].real_count()),
                  2);  // at worst all pairs
}

}  // namespace pdsl::runtime
