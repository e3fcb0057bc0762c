#pragma once

#include "runtime-core/domain/grid.hpp"
#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

/// Bins the particles of this rank, and keeps them in order.
class Domain {
 public:
  explicit Domain(State& state)
      : state_(state),
        placed_(state.device),
        bounds_(state.device),
        keys_(state.device),
        order_(state.device),
        starts_(state.device) {}

  /// Gives a type's anchors inside the primary cell. They are valid until the next call.
  Points place_anchors(int type);
  /// Measures the region that the placed anchors of these types fill. With no particles, it gives `extent`.
  Extent extent_of_anchors(const std::vector<int>& types, Extent extent);

  /// Gives the points bin by bin, valid until the next call, and fills `starts` with where each bin starts. There are
  /// `count` of them, and then those that are used of `more`.
  const Index* bin(const Grid& grid, Points points, std::int64_t count, Size more, Buffer<Index>& starts);
  /// Sorts a type by the bins of its anchors, so that neighbours in space are neighbours in memory.
  void sort(int type, const Grid& grid, const std::vector<abi::QuantityRef>& dead);
  /// The particles whose anchors have more than `size` in a component.
  struct Large {
    int component;
    double size;
  };
  /// Does so for the interior, then for any border, and then for any large ones, whose long rows would make the slices
  /// of small ones mostly padding. Gives how many particles are in the interior, or zero if there is no border.
  std::int64_t sort_in_parts(int type, const Grid& grid, const std::vector<abi::QuantityRef>& dead,
                             const Border* border, std::optional<Large> large);

 private:
  Fused<Place, Bin> keying(int type, const Grid& grid);
  void permute(int type, const std::vector<abi::QuantityRef>& dead);
  Place placing(int type);
  const Index* bin_by(const KeyJob& job, const Grid& grid, std::int64_t count, Size more, Buffer<Index>& starts);

  State& state_;
  Buffer<double> placed_;
  Buffer<Word> bounds_;
  Buffer<Index> keys_;
  Buffer<Index> order_;
  Buffer<Index> starts_;
};

}  // namespace pdsl::runtime
