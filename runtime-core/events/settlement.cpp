#include "runtime-core/events/settlement.hpp"

#include <fmt/core.h>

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

/// Gives the first word of each record once, in rising order.
Ids distinct_numbers(const std::vector<std::span<const Word>>& records) {
  Ids numbers;
  numbers.reserve(records.size());
  for (const std::span<const Word> record : records) numbers.push_back(abi::integer(record[0]));
  std::ranges::sort(numbers);
  numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
  return numbers;
}

}  // namespace

Settlement::Records Settlement::records_of(const abi::RequestNeed& need) const {
  Records records;
  const auto found = requests_.find(need.name);
  if (found == requests_.end()) return records;
  const std::span<const Word> words = found->second;
  for (std::size_t first = 0; first + need.words <= words.size(); first += need.words) {
    records.push_back(words.subspan(first, need.words));
  }
  return records;
}

template <class Event>
std::map<int, Settlement::Records> Settlement::records_by(int Event::*subject) const {
  std::map<int, Records> all;
  for (const abi::RequestNeed& need : needs_) {
    const auto* event = std::get_if<Event>(&need.event);
    if (event != nullptr && requests_.contains(need.name)) append(all[event->*subject], records_of(need));
  }
  return all;
}

Settlement::Outcome Settlement::settle(const Raise& raise) {
  requests_ = std::exchange(state_.requests, {});
  for (const auto& [interaction, records] : records_by(&abi::event::Unlink::interaction)) {
    apply(state_, Breaking{interaction, distinct_numbers(records)});
  }
  for (const auto& [interaction, records] : records_by(&Link::interaction)) link(interaction, records);
  for (const auto& [type, records] : records_by(&abi::event::Death::type)) {
    apply(state_, Deletion{type, distinct_numbers(records)});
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

/// A particle may have picked in several updates of the step, and the nearest of those picks counts. If they name
/// the same pair in both orders, the lower id becomes the first member.
void Settlement::link(int interaction, Records picks) {
  const auto own = [](Record pick) { return abi::integer(pick[Link::own]); };
  const auto partner = [](Record pick) { return abi::integer(pick[Link::partner]); };
  const auto rank = [&](Record pick) {
    return std::tuple(own(pick), abi::real(pick[Link::squared_distance]), partner(pick), pick[Link::is_first] == 0);
  };
  std::ranges::sort(picks, [&](Record one, Record other) {
    return rank(one) != rank(other) ? rank(one) < rank(other) : std::ranges::lexicographical_compare(one, other);
  });
  picks.erase(std::ranges::unique(picks, {}, own).begin(), picks.end());

  GroupValues groups{2};
  for (const Record pick : picks) {
    if (own(pick) > partner(pick)) continue;
    const auto answer = std::ranges::lower_bound(picks, partner(pick), {}, own);
    if (answer == picks.end() || own(*answer) != partner(pick) || partner(*answer) != own(pick)) continue;
    append(groups.members, pick[Link::is_first] != 0 ? Ids{own(pick), partner(pick)} : Ids{partner(pick), own(pick)});
    groups.constants.insert(groups.constants.end(), pick.begin() + Link::first_constant, pick.end());
  }
  if (groups.count() > 0) apply(state_, Connection{interaction, groups});
}

void Settlement::give_birth(const Raise& raise) {
  struct Child {
    bool has_parent;
    std::int64_t parent;
    std::int64_t place;
    abi::RequestListId list;
    const Word* record;
  };
  std::vector<Child> children;
  for (const abi::RequestListId list : needs_.ids()) {
    if (!is<Birth>(needs_[list].event)) continue;
    for (const Record record : records_of(needs_[list])) {
      children.push_back({.has_parent = needs_[list].asker.has_value(),
                          .parent = abi::integer(record[Birth::parent]),
                          .place = abi::integer(record[Birth::place]),
                          .list = list,
                          .record = record.data()});
    }
  }
  std::ranges::sort(children, {},
                    [](const Child& child) { return std::tuple(child.has_parent, child.parent, child.place); });
  if (state_.next_id > std::numeric_limits<std::int64_t>::max() - std::ssize(children)) {
    throw Failure("there are no ids left for new particles");
  }

  std::map<abi::RequestListId, std::pair<Records, Ids>> by_list;
  for (const Child& child : children) {
    auto& [records, ids] = by_list[child.list];
    records.emplace_back(child.record, needs_[child.list].words);
    ids.push_back(state_.next_id++);
  }
  for (const auto& [list, born] : by_list) give_birth(list, born.first, born.second, raise);
}

/// A birth's kernel writes every quantity, so none may be stored once for all.
Particles& Settlement::nursery_of(abi::RequestListId list) {
  if (nurseries_.contains(list)) return nurseries_.at(list);
  abi::ParticleType type = state_.layout.types[std::get<Birth>(needs_[list].event).type];
  for (abi::Variable& quantity : type.quantities) quantity.is_mutable = true;
  return nurseries_.emplace(list, Particles(state_.device, type)).first->second;
}

void Settlement::give_birth(abi::RequestListId list, const Records& records, const Ids& ids, const Raise& raise) {
  const auto& birth = std::get<Birth>(needs_[list].event);
  Particles& particles = state_.particles[birth.type];
  if (particles.count() + std::ssize(ids) > most_records) {
    throw Failure(fmt::format("`{}` would have {} particles, and the limit is {}", state_.layout.types[birth.type].name,
                              particles.count() + std::ssize(ids), most_records));
  }
  Particles& newborn = nursery_of(list);
  newborn.truncate(0);
  newborn.require(abi::carried_column, needs_[list].words - Birth::first_input);
  newborn.append(ids);
  abi::Words inputs;
  for (const Record record : records) inputs.insert(inputs.end(), record.begin() + Birth::first_input, record.end());
  if (!inputs.empty()) newborn.write(abi::carried_column, inputs);
  raise(birth, newborn);

  particles.append(ids, newborn);
  ++state_.versions.population;
}

}  // namespace pdsl::runtime
