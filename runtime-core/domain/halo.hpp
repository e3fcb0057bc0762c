#pragma once

#include "runtime-core/abi/helpers.hpp"
#include "runtime-core/abi/list_needs.hpp"
#include "runtime-core/device/sizes.hpp"
#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

/// The records of a neighbour set: first its particles, type by type, and then their ghosts.
///
/// A ghost is a copy of a particle that lies outside the domain, but within reach of it. A periodic image is such a
/// copy that the domain sends to itself. Which ghosts there are is settled when the lists are built, and their values
/// are sent at every exchange.
class Halo {
 public:
  Halo(State& state, const abi::NeighborSet& set);

  const std::vector<int>& types() const { return types_; }
  bool has(int type) const { return contains(types_, type); }
  /// Gives the record of a type's first particle. For a type that is not in the set, that is the end of them all.
  std::int64_t first_record(int type) const;
  std::int64_t real_count() const;
  Size ghost_count() const { return ghost_count_; }
  /// This includes any spare room for ghosts.
  std::int64_t record_count() const { return real_count() + ghost_count_.room; }
  const Ghost* ghosts() const { return ghosts_.data(); }

  /// Finds the ghosts within `reach` of the primary cell. Gives the anchors of all records, which it keeps in `memory`.
  Points choose_ghosts(double reach, Buffer<double>& memory, Sizes& sizes);
  void drop_ghosts() { ghost_count_ = {}; }
  /// Comes before `send`, and deforms the shifts as the box has been. A pack of floats passes its own, as
  /// `fixed_shifts` gave them, with their period. Returns false if there is sure to be no strain.
  bool follow_strain(std::uint32_t* fixed_shifts, double period, int planes, Guard guard) const;
  /// Fills the ghosts' records in a pack from those of their particles.
  void send(double* pack, std::int64_t pitch, int planes, Guard guard) const;
  /// Does so for a pack of floats, with the shifts as `fixed_shifts` gave them.
  void send(FillFloatGhosts::Plane* pack, int planes, const FillFloatGhosts::Plane* shifts, Guard guard) const;
  /// Gives the fields that each shift adds to a record of so many planes, whose position has this period.
  std::vector<std::uint32_t> fixed_shifts(double period, int planes) const;

 private:
  void prepare_shifts(double reach, MakeGhosts& job);
  void report_lost_particle(int type) const;

  State* state_;
  std::vector<int> types_;
  Size ghost_count_ = {};
  std::int64_t known_ghost_count_ = 0;
  Buffer<std::int64_t> ghost_starts_;  ///< Each particle's ghosts start here, and the total comes last.
  Buffer<Ghost> ghosts_;
  Vector shifts_on_host_;
  Buffer<double> shifts_;  ///< These are the lattice vectors by which a ghost can differ from its particle.
  Buffer<double> strained_shifts_;
};

using Halos = IdVector<abi::NeighborSetId, Halo>;

}  // namespace pdsl::runtime
