#pragma once

#include "runtime-core/domain/halo.hpp"

namespace pdsl::runtime {

/// The memory of a module's packs. Each has two buffers, so that one kernel can read this step's and write the next.
class Packs {
 public:
  Packs(Device& device, const abi::ListNeeds& needs, const Halos& halos);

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
    std::int64_t pitch = 0;
  };

  const Halo& halo_of(abi::PackId pack) const { return halos_[needs_.packs[pack].set]; }
  int planes_of(abi::PackId pack) const { return abi::planes_for(needs_.packs[pack].fields); }

  const abi::ListNeeds& needs_;
  const Halos& halos_;
  IdVector<abi::PackId, Memory> memory_;
};

}  // namespace pdsl::runtime
