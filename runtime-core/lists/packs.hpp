#pragma once

#include "runtime-core/domain/halo.hpp"

namespace pdsl::runtime {

/// The memory of a module's packs. Each has two buffers, so that one kernel can read this step's and write the next.
class Packs {
 public:
  /// Takes the visitors of each type, and the cutoff of each interaction.
  Packs(State& state, const abi::ListNeeds& needs, const Halos& halos, const std::vector<Visitors>& visitors,
        Vector cutoffs);
  Packs(const Packs&) = delete;
  Packs& operator=(const Packs&) = delete;
  ~Packs() { state_.ranks.finish(); }

  void set_cutoffs(Vector cutoffs) { cutoffs_ = std::move(cutoffs); }
  /// Makes room for the records that the halos have now. What the packs held is lost.
  void make_room();
  /// Makes readable what was last published. On several ranks, a meeting must come just before. The records of visitors
  /// and of their ghosts are then on their way, until `receive`.
  void exchange(const std::vector<abi::PackId>& packs, Guard guard);
  bool is_awaiting_visitors() const { return !awaited_.empty(); }
  void receive();
  /// Comes in its place, after a failure.
  void forget_visitors() { awaited_.clear(); }
  /// Takes back an exchange that was queued and then skipped.
  void undo_exchange(abi::PackId pack);

  abi::RecordsToRead to_read(abi::PackId pack) const;
  abi::RecordsToWrite to_write(abi::PackId pack, int type) const;

 private:
  struct Memory {
    Buffer<double> readable;
    Buffer<double> writable;
    Buffer<std::uint32_t> fixed_shifts;  ///< Only a pack of floats has these.
    Buffer<double> rounded_shifts;       ///< Only a pack with exact images has these.
    std::vector<std::uint32_t> fixed_shifts_on_host = {};
    std::int64_t pitch = 0;
    std::vector<Parcel> parcels = {};  ///< Each type of the set has one.
    Mail mail = {};
  };

  void exchange(abi::PackId pack, Guard guard);
  void send_ghosts(abi::PackId pack, Halo::Ghosts which, Guard guard) const;
  template <class Visit>
  void for_parcels(abi::PackId pack, Visit visit) const;
  void prepare_fixed_shifts(abi::PackId pack, const abi::FixedPoint& fixed_point);
  const Halo& halo_of(abi::PackId pack) const { return halos_[needs_.packs[pack].set]; }
  int planes_of(abi::PackId pack) const { return abi::planes_for(needs_.packs[pack].fields); }

  State& state_;
  const abi::ListNeeds& needs_;
  const Halos& halos_;
  const std::vector<Visitors>& visitors_;
  Vector cutoffs_;
  IdVector<abi::PackId, Memory> memory_;
  std::vector<abi::PackId> awaited_;
};

}  // namespace pdsl::runtime
