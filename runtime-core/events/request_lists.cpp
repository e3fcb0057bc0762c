#include "runtime-core/events/request_lists.hpp"

#include <new>

#include "runtime-core/abi/helpers.hpp"
#include "runtime-core/state/machine_memory.hpp"
#include "runtime-core/state/shared_groups.hpp"

namespace pdsl::runtime {
namespace {

/// Linux lends memory that it does not have, and later ends the process without a word. So a flood of requests asks
/// first. On its way to becoming a particle a record is copied up to eight times, and sorting takes some more.
void require_room_to_settle(const RequestNeeds& needs, const abi::Words& counts) {
  constexpr std::size_t copies = 8;
  constexpr std::size_t bytes_to_sort = 200;
  constexpr std::size_t worth_asking = std::size_t{32} << 20;
  std::size_t bytes = 0;
  for (const abi::RequestListId list : needs.ids()) {
    bytes += counts[list.index] * (copies * needs[list].words * sizeof(Word) + bytes_to_sort);
  }
  if (bytes >= worth_asking && bytes > free_memory()) throw std::bad_alloc();
}

}  // namespace

RequestLists::RequestLists(State& state, const RequestNeeds& needs)
    : state_(state), needs_(needs), counts_(state.device) {
  while (records_.size() < needs.size()) records_.add(Buffer<Word>(state.device));
  clear();
}

void RequestLists::make_room() {
  for (const abi::RequestListId list : needs_.ids()) {
    const abi::RequestNeed& need = needs_[list];
    std::int64_t askers = need.asker ? state_.particles[*need.asker].count() : 1;
    if (const auto* unlink = std::get_if<abi::event::Unlink>(&need.event)) {
      askers = state_.groups[unlink->interaction].count();
    }
    make_room(list, askers * need.most_each);
  }
}

void RequestLists::make_room(abi::RequestListId list, std::int64_t records) {
  records_[list].reserve(records * needs_[list].words);
}

abi::Words RequestLists::read(abi::RequestListId list) const {
  return records_[list].read(0, abi::integer(counts_.read(list.index, 1)[0]) * needs_[list].words);
}

abi::RequestList RequestLists::argument(abi::RequestListId list) const {
  return {.records = reinterpret_cast<double*>(records_[list].data()), .count = counts_.data() + list.index};
}

void RequestLists::collect() {
  const abi::Words counts = counts_.read(0, needs_.size());
  require_room_to_settle(needs_, counts);
  for (const abi::RequestListId list : needs_.ids()) {
    const std::int64_t words = abi::integer(counts[list.index]) * needs_[list].words;
    if (words == 0) continue;
    abi::Words records = records_[list].read(0, words);
    const auto* unlink = std::get_if<abi::event::Unlink>(&needs_[list].event);
    if (unlink != nullptr && state_.ranks.are_several()) records = serials_at(state_, unlink->interaction, records);
    // Every rank runs a `global` filter, and so has the same requests from it.
    const bool is_repeat = !needs_[list].asker && unlink == nullptr && !state_.ranks.is_first();
    if (!is_repeat) append(state_.requests[needs_[list].name], records);
  }
  clear();
}

void RequestLists::clear() {
  if (!needs_.empty()) state_.device.run(Fill{counts_.reserve(needs_.size()), 0}, needs_.size());
}

}  // namespace pdsl::runtime
