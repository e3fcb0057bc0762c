#pragma once

#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

/// The points that the lists are built for. They hold while every particle is within the allowed move of its anchor.
class Anchors {
 public:
  Anchors(State& state, const abi::Description& description);

  Motion motion(int type) const;
  void put_at_positions(int type);
  /// Puts them ahead of the particles, going by how those have moved from the old anchors.
  void put_ahead(int type, double allowed_move);

 private:
  State& state_;
  const abi::Description& description_;
  std::vector<std::vector<int>> headings_;  ///< Quantities, by type.
  Buffer<Fit> fits_;
  Buffer<Forecast> forecast_;
};

}  // namespace pdsl::runtime
