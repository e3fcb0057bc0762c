#pragma once

#include "runtime-core/domain/halo.hpp"

namespace pdsl::runtime {

/// The memory of a module's packs. Each has two buffers, so that one kernel can read this step's and write the next.
class Packs {
 public:
  /// Takes the cutoff of each interaction.
  Packs(Device& device, const abi::ListNeeds& needs, const Halos& halos, Vector cutoffs);

  /// Makes room for the records that the halos have now. What the packs held is lost.
  void make_room();
  /// Makes readable what was last published.
  void exchange(abi::PackId pack, Guard guard);
  /// Takes back an exchange that was queued and then skipped.
  void undo_exchange(abi::PackId pack);

  abi::RecordsToRead to_read(abi::PackId pack) const;
  abi::RecordsToWrite to_write(abi::PackId pack, int type) const;

 private:
  struct Memory {
    Buffer<double> readable;
    Buffer<double> writable;
    Buffer<std::uint32_t> fixed_shifts;  ///< Only a pack of floats has these.
    std::vector<std::uint32_t> fixed_shifts_on_host = {};
    std::int64_t pitch = 0;
  };

  void prepare_fixed_shifts(abi::PackId pack, const abi::FixedPoint& fixed_point);
  const Halo& halo_of(abi::PackId pack) const { return halos_[needs_.packs[pack].set]; }
  int planes_of(abi::PackId pack) const { return abi::planes_for(needs_.packs[pack].fields); }

  const abi::ListNeeds& needs_;
  const Halos& halos_;
  Vector cutoffs_;
  IdVector<abi::PackId, Memory> memory_;
};

}  // namespace pdsl::runtime
