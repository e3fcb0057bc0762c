#pragma once
// Events: particles and groups that come and go at the model's own wish.
//
// A kernel only asks for an event, by adding a record to a list. Nothing else happens until the time step ends, and
// nothing at all in a step with no request. The threads add their records in any order, so the host sorts them by id.
// It then has jobs make the changes, as it does for its own edits.

#include <vector>

#include "runtime-core/abi/events.hpp"
#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

using RequestNeeds = IdVector<abi::RequestListId, abi::RequestNeed>;

/// The memory into which a module's kernels write their requests.
class RequestLists {
 public:
  RequestLists(State& state, const RequestNeeds& needs);

  /// Makes room for all that the present particles and groups could ask for. The lists must be empty.
  void make_room();
  void make_room(abi::RequestListId list, std::int64_t records);
  /// Gives the records of one list, and leaves them there.
  abi::Words read(abi::RequestListId list) const;
  abi::RequestList argument(abi::RequestListId list) const;
  /// Moves the records to State::requests. On several ranks, a group that is to break is named by its serial number.
  void collect();
  /// Empties the lists.
  void clear();

 private:
  State& state_;
  const RequestNeeds& needs_;
  IdVector<abi::RequestListId, Buffer<Word>> records_;
  Buffer<Word> counts_;
};

}  // namespace pdsl::runtime
