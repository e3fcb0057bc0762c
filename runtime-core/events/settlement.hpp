#pragma once

#include <functional>
#include <map>
#include <span>
#include <vector>

#include "runtime-core/events/request_lists.hpp"

namespace pdsl::runtime {

/// Carries out the requests of a time step. Groups break first, and then form. Then particles go, with all their
/// groups, and last the new ones come.
///
/// It is collective. A request may be on any rank, since its particle may have migrated after it asked.
class Settlement {
 public:
  /// Runs a birth's kernel on new particles, which are not in the state yet.
  using Raise = std::function<void(const abi::event::Birth& birth, const Particles& newborn)>;

  struct Outcome {
    bool stops = false;
    std::vector<std::int64_t> first_new_slots = {};  ///< Each type has its new particles from such a slot on.
  };

  Settlement(State& state, const RequestNeeds& needs) : state_(state), needs_(needs) {}

  /// Takes the requests from the state. Throws Failure if the particles would be too many.
  Outcome settle(const Raise& raise);

 private:
  /// The records of one kind of event, with `width` words in each.
  struct Records {
    abi::Words words = {};
    int width = 1;
  };

  void take_requests();
  /// Gives the records of each kind of event, by the type or the interaction that they are about.
  template <class Event>
  std::map<int, Records> records_by(int Event::*subject) const;

  void link(int interaction, const Records& records);
  void give_birth(const Raise& raise);
  std::map<abi::RequestListId, abi::Words> bring_siblings_together();
  void give_birth(abi::RequestListId list, const abi::Words& children, const Raise& raise);
  Particles& nursery_of(abi::RequestListId list);

  State& state_;
  const RequestNeeds& needs_;
  std::map<std::string, abi::Words> requests_;
  std::map<abi::RequestListId, Particles> nurseries_;  ///< These are kept so that their memory is used again.
};

}  // namespace pdsl::runtime
