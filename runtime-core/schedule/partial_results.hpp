#pragma once

#include "runtime-core/abi/description.hpp"
#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

/// Results that each rank has reduced over its own particles, and that have yet to be joined. They wait for one
/// another, so that a run of reductions needs one message.
class PartialResults {
 public:
  void add(const abi::Reduce& step) { reductions_.push_back(step); }
  void add(const abi::CollectTally& step) { tallies_.push_back(step); }
  bool is_empty() const { return reductions_.empty() && tallies_.empty(); }
  void forget();

  /// Is collective. Every rank joins the parts in the order of the ranks, and so gets the same bits.
  void join(State& state, Word* results);

 private:
  std::vector<abi::Reduce> reductions_;
  std::vector<abi::CollectTally> tallies_;
};

}  // namespace pdsl::runtime
