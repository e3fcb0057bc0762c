#include "runtime-core/lists/packs.hpp"

namespace pdsl::runtime {

Packs::Packs(Device& device, const abi::ListNeeds& needs, const Halos& halos, Vector cutoffs)
    : needs_(needs), halos_(halos), cutoffs_(std::move(cutoffs)) {
  while (memory_.size() < needs.packs.size()) {
    memory_.add({Buffer<double>(device), Buffer<double>(device), Buffer<std::uint32_t>(device)});
  }
}

void Packs::make_room() {
  for (const abi::PackId pack : memory_.ids()) {
    Memory& memory = memory_[pack];
    const std::int64_t records_and_padding = halo_of(pack).record_count() + 1;
    memory.pitch = records_and_padding * abi::plane_width;
    const std::optional<abi::FixedPoint>& fixed_point = needs_.packs[pack].fixed_point;
    const int fields_in_double = fixed_point ? 2 : 1;
    memory.readable.reserve(planes_of(pack) * memory.pitch / fields_in_double);
    memory.writable.reserve(planes_of(pack) * memory.pitch / fields_in_double);
    if (fixed_point) prepare_fixed_shifts(pack, *fixed_point);
  }
}

void Packs::prepare_fixed_shifts(abi::PackId pack, const abi::FixedPoint& fixed_point) {
  Memory& memory = memory_[pack];
  const double period = fixed_point.period(cutoffs_[fixed_point.interaction]);
  std::vector<std::uint32_t> shifts = halo_of(pack).fixed_shifts(period, planes_of(pack));
  // An upload makes the host wait, and the shifts seldom change.
  if (shifts != memory.fixed_shifts_on_host) memory.fixed_shifts.assign(shifts);
  memory.fixed_shifts_on_host = std::move(shifts);
}

void Packs::exchange(abi::PackId pack, Guard guard) {
  Memory& memory = memory_[pack];
  std::swap(memory.readable, memory.writable);
  const Halo& halo = halo_of(pack);
  if (const std::optional<abi::FixedPoint>& fixed_point = needs_.packs[pack].fixed_point) {
    const double period = fixed_point->period(cutoffs_[fixed_point->interaction]);
    if (halo.follow_strain(memory.fixed_shifts.data(), period, planes_of(pack), guard)) {
      memory.fixed_shifts_on_host.clear();
    }
    using Plane = FillFloatGhosts::Plane;
    halo.send(reinterpret_cast<Plane*>(memory.readable.data()), planes_of(pack),
              reinterpret_cast<const Plane*>(memory.fixed_shifts.data()), guard);
  } else if (needs_.packs[pack].has_ghosts) {
    halo.follow_strain(/*fixed_shifts=*/nullptr, /*period=*/0, /*planes=*/0, guard);
    halo.send(memory.readable.data(), memory.pitch, planes_of(pack), guard);
  }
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
