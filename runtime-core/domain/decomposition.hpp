#pragma once

#include "runtime-core/domain/grid.hpp"
#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

Region all_of_space();
Chart chart_of(const Box& box);

/// What follows from the cuts of a state: the region of each rank, and which ranks are near this one.
///
/// A rank has the particles whose anchors are in its region. Its halo is a layer round that, which may reach over many
/// regions and over many periodic images.
class Decomposition {
 public:
  explicit Decomposition(const State& state) : state_(state), regions_(state.device), peers_(state.device) {}

  /// Follows the cuts and the box of the anchors. The halo is `reach` wide, and `slack` more for an audit.
  void update(double reach, double slack);

  const Border& border() const { return border_; }
  /// Gives the ranks whose halos can hold a particle of this one's, or else all other ranks. It lacks the anchors.
  Audience audience(bool is_everyone) const;
  /// Gives a bit for each edge along which this rank's region ends.
  unsigned cut_edges() const;

  /// Gives the periodic images that are within `reach` of this rank's region. They lack the anchors.
  Images images(double reach) const;
  /// Gives the bounds of the region and its halo, along the periodic edges.
  Extent extent() const;

 private:
  void divide(RankRange ranks, const Region& whole, const Region& core, std::vector<Region>& regions);
  bool is_near(const Region& other) const;

  const State& state_;
  double slack_ = 0;
  Region own_ = {};
  Border border_ = {};
  Buffer<Region> regions_;
  Buffer<Index> peers_;  ///< These are all other ranks, with the near ones first.
  int near_count_ = 0;
};

}  // namespace pdsl::runtime
