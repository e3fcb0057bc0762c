#pragma once

#include "runtime-core/abi/description.hpp"
#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

/// The points that the lists are built for. The lists hold while every particle is within half the skin of its anchor.
/// Where a cutoff goes by size, an anchor has a size too, and to grow beyond that counts as a move.
class Anchors {
 public:
  Anchors(State& state, const abi::Description& description);

  /// Gives the types that have anchors.
  const std::vector<int>& types() const { return types_; }
  Motion motion(int type) const;
  /// Kernels note here which of a type's particles are past half the skin. See abi::Launch.
  std::uint8_t* past_half_skin(int type) const { return past_half_skin_[type].data(); }

  /// These two first make the present box that of the anchors.
  void put_at_positions();
  void follow_strain();
  /// Puts the anchors of a type's particles from a slot on at their positions.
  void put_at_positions(int type, std::int64_t first_slot);
  /// Puts them ahead of the particles, going by how those have moved from the old anchors.
  void put_ahead(double allowed_move);
  /// Gives the anchors the present sizes: all of them, or those that no kernel watches.
  enum class Sizes { all, fixed };
  void note_sizes(Sizes which);
  /// Lets kernels watch how far particles are from their anchors.
  void watch(const StrainLimits& limits);

 private:
  void put_ahead(int type, double allowed_move);

  State& state_;
  std::vector<int> types_;
  std::set<int> searched_;                  ///< These interactions have lists.
  std::vector<std::vector<int>> headings_;  ///< Each type has the quantities that may tell where it is heading.
  std::vector<Buffer<std::uint8_t>> past_half_skin_;
  Buffer<Fit> fits_;
  Buffer<Forecast> forecast_;
};

}  // namespace pdsl::runtime
