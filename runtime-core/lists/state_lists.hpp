#pragma once

#include "runtime-core/lists/neighbor_lists.hpp"

namespace pdsl::runtime {

/// The state beside each list whose pairs have any. runtime-core/state/pair_states.hpp says how it outlasts the lists.
class StateLists {
 public:
  StateLists(State& state, const abi::ListNeeds& needs, const Halos& halos);

  /// Follows a build of the lists. It is collective.
  void load(const NeighborLists& neighbors, std::vector<Visitors>& visitors);
  abi::PairState argument(abi::SearchId search) const;

 private:
  void load(abi::SearchId search, const NeighborLists& neighbors);
  void label(const Halo::Sources& sources, Labels to) const;
  Labels label_records(const Halo& halo, Word* memory);

  State& state_;
  const abi::ListNeeds& needs_;
  const Halos& halos_;
  std::map<abi::SearchId, std::shared_ptr<ListedStates>> lists_;
  std::map<abi::SearchId, const Index*> entries_;  ///< Kernels read these, and not the copies.
  Buffer<Word> labels_of_shifts_;
};

}  // namespace pdsl::runtime
