#pragma once

#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

/// A copy, on the same device, of all that can change within a time step. Groups cannot, so it has none.
class StateCopy {
 public:
  /// Uses the memory of the last copy again.
  void take(const State& state);
  void restore(State& state) const;

 private:
  std::vector<Particles> particles_;
  abi::Words globals_;
  std::optional<Box> box_;
  std::int64_t step_ = 0;
  bool has_valid_anchors_ = false;
};

}  // namespace pdsl::runtime
