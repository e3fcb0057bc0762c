#pragma once

#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

/// A copy, on the same device, of all that a time step can change.
class StateCopy {
 public:
  /// Uses the memory of the last copy again.
  void take(const State& state);
  void restore(State& state) const;

 private:
  std::vector<Particles> particles_;  ///< The nodes of the meshes come last.
  std::map<int, LongRangeSettings> long_range_;
  abi::Words globals_;
  std::map<int, PairStates> pair_states_;
  std::vector<Groups> groups_;
  std::optional<std::int64_t> topology_;  ///< The groups are those of this version.
  std::optional<Box> box_;
  std::optional<Deformation> deformation_;
  std::map<std::string, abi::Words> requests_;
  std::int64_t next_id_ = 0;
  std::vector<std::int64_t> totals_;
  std::vector<Cut> cuts_;
  std::int64_t step_ = 0;
  bool has_valid_anchors_ = false;
};

}  // namespace pdsl::runtime
