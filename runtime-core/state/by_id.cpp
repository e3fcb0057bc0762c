#include "runtime-core/state/by_id.hpp"

#include <algorithm>

namespace pdsl::runtime {
namespace {

const Buffer<Index>& slots_by_id(const State& state, int type) {
  return state.id_order.slots(type, state.particles[type], state.versions);
}

}  // namespace

Ids ids_of(const State& state, int type) {
  const abi::Words words = read_by_id(state, type, abi::id_column, 1);
  return {words.begin(), words.end()};
}

abi::Words read_by_id(const State& state, int type, abi::Column column, int components) {
  return state.id_order.read(state.particles[type], slots_by_id(state, type), column, components);
}

abi::Words read_by_id(const State& state, int type, int quantity) {
  return read_by_id(state, type, abi::column_of(quantity), state.layout.types[type].quantities[quantity].type.size());
}

abi::Words in_slot_order(const State& state, int type, const abi::Words& values, int components) {
  abi::Words by_slot(values.size());
  auto next = values.begin();
  for (const std::int64_t slot : slots_by_id(state, type).read(0, state.particles[type].count())) {
    std::copy_n(next, components, by_slot.begin() + slot * components);
    next += components;
  }
  return by_slot;
}

std::vector<std::optional<int>> types_of(State& state, const Ids& ids) {
  Ids sorted = ids;
  std::ranges::sort(sorted);
  sorted.erase(std::unique(sorted.begin(), sorted.end()), sorted.end());

  constexpr Word no_type = ~Word{0};
  Buffer<std::int64_t> listed(state.device);
  Buffer<Word> answers(state.device);
  listed.assign(sorted);
  answers.assign(abi::Words(sorted.size(), no_type));
  for (std::size_t type = 0; type < state.particles.size(); ++type) {
    const Particles& particles = state.particles[type];
    const FindListed job{.table = particles.id_table(),
                         .listed = {listed.data(), std::ssize(sorted), 1},
                         .answer = type,
                         .answers = answers.data()};
    state.device.run(job, particles.count());
  }

  const abi::Words found = answers.read(0, std::ssize(sorted));
  std::vector<std::optional<int>> types;
  types.reserve(ids.size());
  for (const std::int64_t id : ids) {
    const Word type = found[std::ranges::lower_bound(sorted, id) - sorted.begin()];
    types.push_back(type == no_type ? std::nullopt : std::optional(static_cast<int>(type)));
  }
  return types;
}

Ids ids_where_scratch_holds(State& state, int type) {
  const Particles& particles = state.particles[type];
  const Compaction::Picked picked = state.compaction.pick_true(particles.words(abi::scratch_column), particles.count());
  Buffer<Word> chosen(state.device);
  state.device.run(CopyRows{particles.id_table(), picked.elements, chosen.reserve(picked.count)}, picked.count);
  const abi::Words words = chosen.read(0, picked.count);
  Ids ids(words.begin(), words.end());
  std::ranges::sort(ids);
  return ids;
}

void RowsById::add_all(int type) {
  const Ids ids = ids_of(state_, type);
  places_[type].reserve(ids.size());
  for (std::size_t rank = 0; rank < ids.size(); ++rank) {
    places_[type].push_back({ids[rank], type, static_cast<Index>(rank)});
  }
}

void RowsById::add_where_scratch_holds(int type) {
  const abi::Words holds = read_by_id(state_, type, abi::scratch_column, 1);
  add_all(type);
  std::erase_if(places_[type], [&](const Place& place) { return holds[place.rank] == 0; });
}

void RowsById::sort() {
  std::vector<Place*> merged;
  for (std::vector<Place>& of_type : places_) {
    const auto earlier = std::ssize(merged);
    for (Place& place : of_type) merged.push_back(&place);
    std::ranges::inplace_merge(merged, merged.begin() + earlier, {}, &Place::id);
  }
  for (Place* place : merged) {
    place->row = ids_.size();
    ids_.push_back(place->id);
    types_.push_back(place->type);
  }
}

void RowsById::copy(int type, abi::Column column, int components, std::span<Word> table, int stride) const {
  const abi::Words values = read_by_id(state_, type, column, components);
  for (const Place& place : places_[type]) {
    std::copy_n(&values[std::size_t{place.rank} * components], components, &table[place.row * stride]);
  }
}

}  // namespace pdsl::runtime
