#pragma once

#include "runtime-core/events/request_lists.hpp"
#include "runtime-core/lists/lists.hpp"

namespace pdsl::runtime {

/// Makes a kernel's arguments from its bindings, with one function for each kind. On the way it estimates the work.
class ArgumentMaker {
 public:
  /// What a kernel may be given beside the state. Each pointer is null where no kernel could ask for it.
  struct Sources {
    std::optional<int> type;
    const Particles* particles;  ///< These are the kernel's own.
    const Lists* lists;
    const RequestLists* requests;
    abi::Tallies tallies;
    /// The kernel is to take this slot for its first, so each argument that goes by slot starts there. This is where a
    /// slice starts.
    std::int64_t first_slot;
    int slice_width;
  };

  ArgumentMaker(const State& state, const abi::ListNeeds& needs, const Sources& sources)
      : state_(state), needs_(needs), sources_(sources) {}

  abi::Argument operator()(const abi::bind::OwnColumn& binding) const;
  abi::Argument operator()(const abi::bind::Count& binding) const;
  abi::Argument operator()(const abi::bind::GroupCount& binding) const;
  abi::Argument operator()(const abi::bind::PackToRead& binding);
  abi::Argument operator()(const abi::bind::PackToWrite& binding) const;
  abi::Argument operator()(const abi::bind::Neighbors& binding);
  abi::Argument operator()(const abi::bind::OwnGroups& binding);
  abi::Argument operator()(const abi::bind::WholeGroups& binding);
  abi::Argument operator()(const abi::bind::Constants& binding) const;
  abi::Argument operator()(const abi::bind::Tables& binding) const;
  abi::Argument operator()(const abi::bind::ContributionsToWrite& binding) const;
  abi::Argument operator()(const abi::bind::ContributionsToRead& binding) const;
  abi::Argument operator()(const abi::bind::Requests& binding) const;
  abi::Argument operator()(const abi::bind::Bins& binding) const;
  abi::Argument operator()(const abi::bind::StateOfGroups& binding) const;
  abi::Argument operator()(const abi::bind::StateOfPairs& binding) const;
  abi::Argument operator()(const abi::bind::EdgesOf& binding);

  /// The loops over the arguments so far take roughly this many cycles. That only decides how many threads to wake.
  double loop_cycles() const { return loop_cycles_; }

 private:
  const Lists& lists() const;
  template <class List>
  List from_first_slot(List list) const;

  const State& state_;
  const abi::ListNeeds& needs_;
  Sources sources_;
  double loop_cycles_ = 0;
};

}  // namespace pdsl::runtime
