#include "runtime-core/lists/packs.hpp"

namespace pdsl::runtime {

Packs::Packs(Device& device, const abi::ListNeeds& needs, const Halos& halos) : needs_(needs), halos_(halos) {
  while (memory_.size() < needs.packs.size()) memory_.add({Buffer<double>(device), Buffer<double>(device)});
}

void Packs::make_room() {
  for (const abi::PackId pack : memory_.ids()) {
    Memory& memory = memory_[pack];
    const std::int64_t records_and_padding = halo_of(pack).record_count() + 1;
    memory.pitch = records_and_padding * abi::plane_width;
    memory.readable.reserve(planes_of(pack) * memory.pitch);
    memory.writable.reserve(planes_of(pack) * memory.pitch);
  }
}

void Packs::exchange(abi::PackId pack, Guard guard) {
  Memory& memory = memory_[pack];
  std::swap(memory.readable, memory.writable);
  if (needs_.packs[pack].has_ghosts) halo_of(pack).send(memory.readable.data(), memory.pitch, planes_of(pack), guard);
}

void Packs::undo_exchange(abi::PackId pack) { std::swap(memory_[pack].readable, memory_[pack].writable); }

abi::RecordsToRead Packs::to_read(abi::PackId pack) const {
  const Memory& memory = memory_[pack];
  return {.data = memory.readable.data(), .pitch = memory.pitch, .real_count = halo_of(pack).real_count()};
}

abi::RecordsToWrite Packs::to_write(abi::PackId pack, int type) const {
  const Memory& memory = memory_[pack];
  return {.data = memory.writable.data(), .pitch = memory.pitch, .own_first = halo_of(pack).first_record(type)};
}

}  // namespace pdsl::runtime
