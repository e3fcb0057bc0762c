#include "runtime-core/events/settlement.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <tuple>
#include <utility>

#include "runtime-core/abi/helpers.hpp"
#include "runtime-core/state/edits.hpp"

namespace pdsl::runtime {
namespace {

using abi::event::Birth;
using abi::event::Link;

int width_of_child(const abi::RequestNeed& need) { return 1 + need.words - Birth::first_input; }

std::int64_t picker_of(Row pick) { return abi::integer(pick[Link::own]); }
std::int64_t partner_of(Row pick) { return abi::integer(pick[Link::partner]); }

/// A particle may have picked in several updates of the step, and the nearest of those picks counts. If they name
/// the same pair in both orders, the lower id becomes the first member. This gives the picks that count, by their ids.
std::vector<Row> nearest_picks(const abi::Words& words, int width) {
  std::vector<Row> picks;
  for (std::size_t first = 0; first < words.size(); first += width) picks.push_back(Row(words).subspan(first, width));
  const auto standing = [](Row pick) {
    return std::tuple(picker_of(pick), abi::real(pick[Link::squared_distance]), partner_of(pick),
                      pick[Link::is_first] == 0);
  };
  std::ranges::sort(picks, [&](Row one, Row other) {
    return standing(one) != standing(other) ? standing(one) < standing(other)
                                            : std::ranges::lexicographical_compare(one, other);
  });
  const auto have_one_picker = [](Row one, Row other) { return picker_of(one) == picker_of(other); };
  picks.erase(std::unique(picks.begin(), picks.end(), have_one_picker), picks.end());
  return picks;
}

/// Gives each rank the picks that count for a range of pairs. The ranges go by the lower id.
abi::Words bring_pairs_together(Ranks& ranks, const abi::Words& own, int width) {
  if (!ranks.are_several()) return own;
  const auto lower_id = [](Row pick) { return std::min(picker_of(pick), partner_of(pick)); };
  const abi::Words at_home = route(ranks, own, width, [&](Row pick) { return home_of(picker_of(pick), ranks); });
  abi::Words nearest;
  Ids keys;
  for (const Row pick : nearest_picks(at_home, width)) {
    nearest.insert(nearest.end(), pick.begin(), pick.end());
    keys.push_back(lower_id(pick));
  }
  const KeyRanges ranges(ranks, keys);
  return route(ranks, nearest, width, [&](Row pick) { return ranges.rank_of(lower_id(pick)); });
}

}  // namespace

/// Afterwards a list that any rank has is there on all.
void Settlement::take_requests() {
  requests_ = std::exchange(state_.requests, {});
  std::vector<std::int64_t> ranks_with_list;
  for (const abi::RequestNeed& need : needs_) ranks_with_list.push_back(requests_.contains(need.name) ? 1 : 0);
  state_.ranks.sum(ranks_with_list);
  for (const abi::RequestListId list : needs_.ids()) {
    if (ranks_with_list[list.index] > 0) requests_.try_emplace(needs_[list].name);
  }
}

template <class Event>
std::map<int, Settlement::Records> Settlement::records_by(int Event::*subject) const {
  std::map<int, Records> all;
  for (const abi::RequestNeed& need : needs_) {
    const auto* event = std::get_if<Event>(&need.event);
    if (event == nullptr || !requests_.contains(need.name)) continue;
    append(all[event->*subject].words, requests_.at(need.name));
    all[event->*subject].width = need.words;
  }
  return all;
}

Settlement::Outcome Settlement::settle(const Raise& raise) {
  take_requests();
  for (const auto& [interaction, records] : records_by(&abi::event::Unlink::interaction)) {
    apply_parts(state_, Breaking{interaction, sorted_and_distinct(keys_of(records.words, records.width))});
  }
  for (const auto& [interaction, records] : records_by(&Link::interaction)) link(interaction, records);
  for (const auto& [type, records] : records_by(&abi::event::Death::type)) {
    apply_parts(state_, Deletion{type, sorted_and_distinct(keys_of(records.words, records.width))});
  }

  Outcome outcome;
  for (const Particles& particles : state_.particles) outcome.first_new_slots.push_back(particles.count());
  give_birth(raise);
  outcome.stops = std::ranges::any_of(needs_, [&](const abi::RequestNeed& need) {
    return is<abi::event::Stop>(need.event) && requests_.contains(need.name);
  });
  requests_.clear();
  return outcome;
}

void Settlement::link(int interaction, const Records& records) {
  const abi::Words words = bring_pairs_together(state_.ranks, records.words, records.width);
  const std::vector<Row> picks = nearest_picks(words, records.width);
  GroupValues groups{2};
  for (const Row pick : picks) {
    const std::int64_t picker = picker_of(pick);
    const std::int64_t partner = partner_of(pick);
    if (picker > partner) continue;
    const auto answer = std::ranges::lower_bound(picks, partner, {}, picker_of);
    if (answer == picks.end() || picker_of(*answer) != partner || partner_of(*answer) != picker) continue;
    append(groups.members, pick[Link::is_first] != 0 ? Ids{picker, partner} : Ids{partner, picker});
    groups.constants.insert(groups.constants.end(), pick.begin() + Link::first_constant, pick.end());
  }
  if (state_.ranks.any(groups.count() > 0)) apply(state_, Connection{interaction, groups});
}

/// Gives each rank the births of a range of parents, list by list. Those with no parent are on the first rank.
std::map<abi::RequestListId, abi::Words> Settlement::bring_siblings_together() {
  std::map<abi::RequestListId, abi::Words> births;
  Ids parents;
  for (const abi::RequestListId list : needs_.ids()) {
    const abi::RequestNeed& need = needs_[list];
    if (!is<Birth>(need.event) || !requests_.contains(need.name)) continue;
    births[list] = std::move(requests_.at(need.name));
    if (need.asker && state_.ranks.are_several()) append(parents, keys_of(births[list], need.words, Birth::parent));
  }
  if (births.empty() || !state_.ranks.are_several()) return births;
  const KeyRanges ranges(state_.ranks, parents);
  for (auto& [list, records] : births) {
    const abi::RequestNeed& need = needs_[list];
    records = route(state_.ranks, records, need.words,
                    [&](Row birth) { return need.asker ? ranges.rank_of(abi::integer(birth[Birth::parent])) : 0; });
  }
  return births;
}

void Settlement::give_birth(const Raise& raise) {
  struct Child {
    bool has_parent;
    std::int64_t parent;
    std::int64_t place;
    abi::RequestListId list;
    const Word* record;
  };
  const std::map<abi::RequestListId, abi::Words> births = bring_siblings_together();
  if (births.empty()) return;
  std::vector<Child> children;
  for (const auto& [list, records] : births) {
    for (std::size_t first = 0; first < records.size(); first += needs_[list].words) {
      children.push_back({.has_parent = needs_[list].asker.has_value(),
                          .parent = abi::integer(records[first + Birth::parent]),
                          .place = abi::integer(records[first + Birth::place]),
                          .list = list,
                          .record = &records[first]});
    }
  }
  std::ranges::sort(children, {},
                    [](const Child& child) { return std::tuple(child.has_parent, child.parent, child.place); });
  const std::int64_t total = state_.ranks.sum(std::ssize(children));
  if (state_.next_id > std::numeric_limits<std::int64_t>::max() - total) {
    throw Failure("there are no ids left for new particles");
  }

  // From here on a child is a row with its id, and then its inputs.
  std::int64_t id = state_.next_id + state_.ranks.sum_before(std::ssize(children));
  state_.next_id += total;
  std::map<abi::RequestListId, abi::Words> rows;
  for (const Child& child : children) {
    abi::Words& of_list = rows[child.list];
    of_list.push_back(id++);
    of_list.insert(of_list.end(), child.record + Birth::first_input, child.record + needs_[child.list].words);
  }
  const auto home = [&](Row child) { return home_of(abi::integer(child[0]), state_.ranks); };
  for (const auto& [list, records] : births) {
    give_birth(list, route(state_.ranks, std::exchange(rows[list], {}), width_of_child(needs_[list]), home), raise);
    state_.recount();
  }
}

/// A birth's kernel writes every quantity, so none may be stored once for all.
Particles& Settlement::nursery_of(abi::RequestListId list) {
  if (nurseries_.contains(list)) return nurseries_.at(list);
  abi::ParticleType type = state_.layout.types[std::get<Birth>(needs_[list].event).type];
  for (abi::Variable& quantity : type.quantities) quantity.is_mutable = true;
  return nurseries_.emplace(list, Particles(state_.device, type)).first->second;
}

void Settlement::give_birth(abi::RequestListId list, const abi::Words& children, const Raise& raise) {
  if (children.empty()) return;
  const auto& birth = std::get<Birth>(needs_[list].event);
  const int width = width_of_child(needs_[list]);
  const Ids ids = keys_of(children, width);
  Particles& particles = state_.particles[birth.type];
  if (particles.count() + std::ssize(ids) > most_records) {
    throw Failure(fmt::format("`{}` would have {} particles, and the limit is {}", state_.layout.types[birth.type].name,
                              particles.count() + std::ssize(ids), most_records));
  }
  Particles& newborn = nursery_of(list);
  newborn.truncate(0);
  newborn.require(abi::carried_column, width - 1);
  newborn.append(ids);
  abi::Words inputs;
  for (auto child = children.begin(); child != children.end(); child += width) {
    inputs.insert(inputs.end(), child + 1, child + width);
  }
  if (!inputs.empty()) newborn.write(abi::carried_column, inputs);
  raise(birth, newborn);

  particles.append(ids, newborn);
  ++state_.versions.population;
}

}  // namespace pdsl::runtime
