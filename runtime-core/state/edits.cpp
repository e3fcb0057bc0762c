#include "runtime-core/state/edits.hpp"

#include <algorithm>

#include "runtime-core/abi/helpers.hpp"
#include "runtime-core/state/by_id.hpp"
#include "runtime-core/state/shared_groups.hpp"

namespace pdsl::runtime {
namespace {

const abi::Variable& declared(const State& state, abi::QuantityRef target) {
  return state.layout.type_or_mesh(target.type).quantities[target.quantity];
}

/// No kernel watches a position or a size without `mut`, since the lists count on it to stay as it is.
void note_assignment(State& state, abi::QuantityRef target) {
  bool shapes_lists = target.quantity == state.layout.type_or_mesh(target.type).position;
  for (int index = 0; index < std::ssize(state.layout.interactions) && !state.layout.is_mesh(target.type); ++index) {
    shapes_lists = shapes_lists || contains(state.layout.sizes_of(index, target.type), target.quantity);
  }
  if (shapes_lists && !declared(state, target).is_mutable) ++state.versions.population;
}

/// The distinct groups of a disconnection, in dictionary order and on the device.
class ListedGroups {
 public:
  ListedGroups(State& state, const Disconnection& edit)
      : size_(state.groups[edit.interaction].size()), on_device_(state.device) {
    std::set<Ids> distinct;
    for (auto first = edit.members.begin(); first != edit.members.end(); first += size_) {
      distinct.emplace(first, first + size_);
    }
    for (const Ids& group : distinct) members_.insert(members_.end(), group.begin(), group.end());
    on_device_.assign(members_);
  }

  std::int64_t count() const { return std::ssize(members_) / size_; }
  SortedIds sorted() const { return {on_device_.data(), count(), size_}; }
  Ids operator[](std::int64_t group) const {
    return {members_.begin() + group * size_, members_.begin() + (group + 1) * size_};
  }

 private:
  int size_;
  Ids members_;
  Buffer<std::int64_t> on_device_;
};

Cell user_cell(const Box& box) {
  Cell cell{};
  std::ranges::copy(box.origin(), cell.origin);
  std::copy(box.periodic().begin(), box.periodic().end(), cell.is_periodic);
  for (int edge = 0; edge < box.dimension(); ++edge) std::ranges::copy(box.edges()[edge], cell.edges[edge]);
  return cell;
}

/// Every rank must hear of every number. A batch is as long as what a rank has of the things that they name.
template <class Edit>
void apply_in_batches(State& state, int subject, const Ids& own, std::int64_t things) {
  in_batches(state.ranks, own, batch_size_for(things, state.ranks), [&](const std::vector<abi::Words>& of_each) {
    apply(state, Edit{subject, sorted_and_distinct(keys_of(concatenated(of_each), 1))});
  });
}

}  // namespace

Insertion::Insertion(State& state) : state_(state), totals_before_(state.totals) {
  for (const Particles& particles : state.particles) counts_before_.push_back(particles.count());
}

Insertion::~Insertion() {
  if (is_committed_) return;
  for (std::size_t type = 0; type < counts_before_.size(); ++type) {
    state_.particles[type].truncate(counts_before_[type]);
  }
  state_.totals = totals_before_;
  ++state_.versions.order;  // The next particles to get these slots will be others.
}

void Insertion::add(const NewParticles& more) {
  Particles& particles = state_.particles[more.type];
  const std::int64_t first = particles.count();
  particles.append(more.ids);
  for (const auto& [quantity, values] : more.values) particles.write(abi::column_of(quantity), values, first);
  state_.recount();
}

void Insertion::commit() {
  is_committed_ = true;
  for (std::size_t type = 0; type < counts_before_.size(); ++type) {
    if (state_.particles[type].count() != counts_before_[type]) ++state_.versions.population;
  }
}

void apply(State& state, const Assignment& edit) {
  const int components = declared(state, edit.target).type.size();
  Particles& particles = state.particles_or_nodes(edit.target.type);
  const abi::Column column = abi::column_of(edit.target.quantity);
  if (std::ssize(edit.values) == components) {
    particles.write(column, edit.values);
  } else {
    particles.write(column, in_slot_order(state, edit.target.type, edit.values, components));
  }
  note_assignment(state, edit.target);
}

void apply(State& state, const ScratchAssignment& edit) {
  Particles& particles = state.particles_or_nodes(edit.target.type);
  const abi::Column column = abi::column_of(edit.target.quantity);
  const int components = particles.components(column);
  const std::int64_t first = edit.first_slot;
  if (first == particles.count()) return;

  // A quantity without `mut` is stored once if all particles have the same value.
  const MarkUnlikeFirst unlike{particles.words(abi::scratch_column) + first, particles.pitch(), components, nullptr};
  const bool may_be_one_value = !declared(state, edit.target).is_mutable && !state.layout.is_mesh(edit.target.type);
  const bool is_one_value = may_be_one_value && state.compaction.pick(unlike, particles.count() - first).count == 0;
  if (is_one_value) {
    particles.write(column, particles.read(abi::scratch_column, components, first, first + 1), first);
  } else {
    particles.copy(abi::scratch_column, column, first);
  }
  // Where the values are for new particles alone, it is their insertion that counts.
  if (first == 0) note_assignment(state, edit.target);
}

void apply(State& state, const Deletion& edit) {
  if (edit.ids.empty()) return;
  Buffer<std::int64_t> ids(state.device);
  const SortedIds doomed{ids.assign(edit.ids), std::ssize(edit.ids), 1};

  // The groups that are left are put aside until nothing can fail any more.
  std::map<std::size_t, Groups> groups_left;
  for (std::size_t interaction = 0; interaction < state.groups.size(); ++interaction) {
    const Groups& groups = state.groups[interaction];
    if (groups.count() == 0) continue;
    const Compaction::Picked left =
        state.compaction.pick(MarkUntouched{groups.table(), doomed, nullptr}, groups.count());
    if (left.count < groups.count()) groups_left.emplace(interaction, groups.only(left));
  }

  Particles& particles = state.particles[edit.type];
  // To fill one hole is a job of its own, so for many it is faster to move all particles up.
  constexpr std::size_t most_holes_to_fill = 16;
  if (edit.ids.size() <= most_holes_to_fill) {
    const MarkListed mark{particles.words(abi::id_column), doomed, edit.ids.front(), edit.ids.back(), nullptr};
    const Compaction::Picked picked = state.compaction.pick(mark, particles.count());
    std::vector<Index> holes(picked.count);
    if (!holes.empty()) state.device.transfer(holes.data(), picked.elements, holes.size() * sizeof(Index));
    particles.remove(holes);
  } else {
    const Compaction::Picked left =
        state.compaction.pick(MarkUntouched{particles.id_table(), doomed, nullptr}, particles.count());
    particles.permute(left.elements, left.count);
  }
  ++state.versions.population;
  ++state.versions.order;

  for (auto& [interaction, groups] : groups_left) state.groups[interaction] = std::move(groups);
  if (!groups_left.empty()) ++state.versions.topology;
  state.recount();
  recount_groups(state);
}

void apply(State& state, const Connection& edit) {
  Groups& groups = state.groups[edit.interaction];
  groups.append(state.ranks.are_several() ? share_new_groups(state, groups, edit.groups) : groups.to_rows(edit.groups));
  ++state.versions.topology;
}

void apply(State& state, const Disconnection& edit) {
  Groups& groups = state.groups[edit.interaction];
  const ListedGroups listed(state, edit);
  groups = groups.only(state.compaction.pick(MarkUnlisted{groups.table(), listed.sorted(), nullptr}, groups.count()));
  ++state.versions.topology;
  recount_groups(state);
}

void apply(State& state, const Breaking& edit) {
  Groups& groups = state.groups[edit.interaction];
  Buffer<std::int64_t> numbers(state.device);
  const SortedIds doomed{numbers.assign(edit.numbers), std::ssize(edit.numbers), 1};
  groups = groups.only(state.ranks.are_several()
                           ? state.compaction.pick(MarkUnlisted{groups.serials(), doomed, nullptr}, groups.count())
                           : state.compaction.pick(MarkOtherNumbers{doomed, nullptr}, groups.count()));
  ++state.versions.topology;
  recount_groups(state);
}

void apply_parts(State& state, const Deletion& own) {
  apply_in_batches<Deletion>(state, own.type, own.ids, state.total_count(own.type));
}

void apply_parts(State& state, const Breaking& own) {
  apply_in_batches<Breaking>(state, own.interaction, own.numbers, state.groups[own.interaction].total());
}

MoveToBox move_between(const Box& from, const Box& to, bool scales) {
  MoveToBox job{};
  job.dimension = to.dimension();
  job.from = user_cell(from);
  job.to = user_cell(to);
  job.scales = scales;
  const Matrix duals = duals_of(from.edges());
  for (int edge = 0; edge < job.dimension; ++edge) std::ranges::copy(duals[edge], job.from_duals[edge]);
  return job;
}

void apply(State& state, const BoxChange& edit) {
  MoveToBox job = move_between(state.box(), edit.box, edit.scales_positions);
  const bool is_a_strain = edit.scales_positions && edit.box.periodic() == state.box().periodic();
  if (is_a_strain && state.has_valid_anchors()) {
    state.device_box.scale_to(edit.box);
  } else {
    state.set_box(edit.box);
  }
  for (std::size_t type = 0; type < state.particles.size(); ++type) {
    const int position = state.layout.types[type].position;
    if (position < 0) continue;
    job.positions = state.particles[type].points(abi::column_of(position));
    state.device.run(job, state.particles[type].count());
  }
}

bool is_bad_value(const abi::ParticleType& type, int quantity, Word value) {
  if (type.quantities[quantity].type.scalar != abi::Scalar::real) return false;
  return quantity == type.position ? !std::isfinite(abi::real(value)) : std::isnan(abi::real(value));
}

std::optional<BadValue> find_bad_value(State& state, const ScratchAssignment& edit) {
  const abi::ParticleType& type = state.layout.type_or_mesh(edit.target.type);
  const abi::Type& value_type = declared(state, edit.target).type;
  if (value_type.scalar != abi::Scalar::real) return std::nullopt;

  const Particles& particles = state.particles_or_nodes(edit.target.type);
  const MarkBadValues job{.values = particles.points(abi::scratch_column).from(edit.first_slot),
                          .components = value_type.size(),
                          .allows_infinity = edit.target.quantity != type.position,
                          .marks = nullptr};
  const Compaction::Picked bad = state.compaction.pick(job, particles.count() - edit.first_slot);
  if (bad.count == 0) return std::nullopt;

  Index first_bad = 0;
  state.device.transfer(&first_bad, bad.elements, sizeof first_bad);
  const std::int64_t slot = edit.first_slot + first_bad;
  const abi::Words value = particles.read(abi::scratch_column, value_type.size(), slot, slot + 1);
  const auto is_bad = [&](Word word) { return is_bad_value(type, edit.target.quantity, word); };
  return BadValue{particles.id_at(slot), abi::real(*std::ranges::find_if(value, is_bad))};
}

std::optional<Ids> find_missing_group(State& state, const Disconnection& edit) {
  const Groups& groups = state.groups[edit.interaction];
  const ListedGroups listed(state, edit);
  Buffer<Word> is_found(state.device);
  is_found.assign(abi::Words(listed.count(), 0));
  state.device.run(FindListed{groups.table(), listed.sorted(), 1, is_found.data()}, groups.count());
  std::vector<std::int64_t> answers = keys_of(is_found.read(0, listed.count()), 1);
  state.ranks.sum(answers);
  const auto missing = std::ranges::find(answers, 0);
  if (missing == answers.end()) return std::nullopt;
  return listed[missing - answers.begin()];
}

}  // namespace pdsl::runtime
