#pragma once

#include "runtime-core/abi/helpers.hpp"
#include "runtime-core/abi/list_needs.hpp"
#include "runtime-core/device/sizes.hpp"
#include "runtime-core/domain/visitors.hpp"

namespace pdsl::runtime {

/// The records of a neighbour set: first its particles, type by type, then its visitors from other ranks in the same
/// way, and then the ghosts of both.
///
/// A ghost is a periodic image that is within reach of the domain, which the domain sends to itself. Which ghosts there
/// are is settled when the lists are built, and their values are sent at every exchange.
class Halo {
 public:
  /// The ghosts of visitors can be sent only once those have come.
  enum class Ghosts { of_own_particles, of_visitors };

  /// The particles or the visitors of one type.
  struct Sources {
    Points anchors;
    const Word* ids;  ///< Visitors have these only once they have been fetched.
    std::int64_t count;
    std::int64_t first_record;
  };

  /// Takes the visitors of every type.
  Halo(State& state, const abi::NeighborSet& set, const std::vector<Visitors>& visitors);

  const std::vector<int>& types() const { return types_; }
  bool has(int type) const { return contains(types_, type); }
  /// Gives the record of a type's first particle. For a type that is not in the set, that is the end of them all.
  std::int64_t first_record(int type) const;
  /// Does so for a type's first visitor.
  std::int64_t first_visitor(int type) const;
  /// This counts the records that are no ghosts.
  std::int64_t real_count() const { return first_visitor(no_type); }
  Size ghost_count() const { return ghost_count_; }
  /// This includes any spare room for ghosts.
  std::int64_t record_count() const { return real_count() + ghost_count_.room; }
  const Ghost* ghosts() const { return ghosts_.data(); }
  /// These are the lattice vectors by which a ghost can differ from its particle, one after another.
  const Vector& shifts() const { return shifts_on_host_; }
  std::vector<Sources> all_sources() const;
  /// Completes a value for each record. This is as in CopyToGhosts. The count of ghosts must not be a guess.
  void copy_to_ghosts(Word* values, const Word* of_shifts) const;

  /// Finds the ghosts within `reach` of the domain. Gives the anchors of all records, which it keeps in `memory`.
  Points choose_ghosts(double reach, const Decomposition& decomposition, Buffer<double>& memory, Sizes& sizes);
  void drop_ghosts();
  /// Leaves the ghosts that are in none of these lists out of each `send` in double. A few large particles make the
  /// layer of ghosts thick, and see little of it. Each list comes with its count of particles.
  void send_only_those_in(const std::vector<std::pair<ListView, std::int64_t>>& lists);
  /// Comes before `send`, and deforms the shifts as the box has been. A pack of floats passes its own, as
  /// `fixed_shifts` gave them, with their period. Returns false if there is sure to be no strain.
  bool follow_strain(std::uint32_t* fixed_shifts, double period, int planes, Guard guard) const;
  /// Comes after that, and gives the shifts for a pack with exact images.
  void round_shifts(Buffer<double>& to, Guard guard) const;
  /// Fills the ghosts' records in a pack from those of their particles. The pack may have its own shifts.
  void send(Ghosts which, double* pack, std::int64_t pitch, int planes, const double* shifts, Guard guard) const;
  /// Does so for a pack of floats, with the shifts as `fixed_shifts` gave them.
  void send(Ghosts which, FillFloatGhosts::Plane* pack, int planes, const FillFloatGhosts::Plane* shifts,
            Guard guard) const;
  /// Gives the fields that each shift adds to a record of so many planes, whose position has this period.
  std::vector<std::uint32_t> fixed_shifts(double period, int planes) const;

 private:
  static constexpr int no_type = -1;

  void tell_ghosts_apart(std::int64_t* starts);
  template <class Fill>
  void send(Ghosts which, const Fill& job, Guard guard) const;
  void prepare_shifts(double reach, MakeGhosts& job);
  const double* present_shifts() const;
  void report_lost_particle(int type) const;

  State* state_;
  std::vector<int> types_;
  const std::vector<Visitors>* visitors_;
  Size ghost_count_ = {};
  // These are the two parts of that.
  Size of_own_particles_ = {};
  Size of_visitors_ = {};
  std::int64_t known_ghost_count_ = 0;
  Buffer<std::int64_t> ghost_starts_;  ///< Each particle's ghosts start here, and the total comes last.
  Buffer<Ghost> ghosts_;
  Vector shifts_on_host_;
  Buffer<double> shifts_;
  Buffer<double> strained_shifts_;
  /// If only some ghosts are sent, this counts them: first those of own particles, and then those of visitors.
  std::optional<std::pair<std::int64_t, std::int64_t>> listed_counts_;
  Buffer<Index> listed_;
};

using Halos = IdVector<abi::NeighborSetId, Halo>;

}  // namespace pdsl::runtime
