#include "runtime-core/lists/packs.hpp"

#include <utility>

namespace pdsl::runtime {

Packs::Packs(State& state, const abi::ListNeeds& needs, const Halos& halos, const std::vector<Visitors>& visitors,
             Vector cutoffs)
    : state_(state), needs_(needs), halos_(halos), visitors_(visitors), cutoffs_(std::move(cutoffs)) {
  Device& device = state.device;
  for (const abi::Pack& pack : needs.packs) {
    Memory& memory = memory_[memory_.add(
        {Buffer<double>(device), Buffer<double>(device), Buffer<std::uint32_t>(device), Buffer<double>(device)})];
    const std::size_t parcel_count =
        state.ranks.are_several() && pack.fields > 0 ? needs.sets[pack.set].types.size() : 0;
    while (memory.parcels.size() < parcel_count) memory.parcels.emplace_back(state);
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
    // Under a strain, each exchange does this again.
    if (needs_.packs[pack].has_exact_images) halo_of(pack).round_shifts(memory.rounded_shifts, {});

    memory.mail = {};
    const std::size_t bytes_each = needs_.packs[pack].fields * sizeof(double) / fields_in_double;
    for (std::size_t index = 0; index < memory.parcels.size(); ++index) {
      visitors_[halo_of(pack).types()[index]].address(memory.parcels[index], bytes_each, memory.mail);
    }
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

/// Calls `visit` for each type, with its parcel and the pack's records.
template <class Visit>
void Packs::for_parcels(abi::PackId pack, Visit visit) const {
  const Memory& memory = memory_[pack];
  for (std::size_t index = 0; index < memory.parcels.size(); ++index) {
    const int type = halo_of(pack).types()[index];
    const auto visit_as = [&]<class Field>(Field* records) {
      visit(memory.parcels[index], Items<Field>::records(records, memory.pitch), type);
    };
    double* records = memory.readable.data();
    needs_.packs[pack].fixed_point ? visit_as(reinterpret_cast<std::uint32_t*>(records))
                                   : visit_as(reinterpret_cast<Word*>(records));
  }
}

void Packs::exchange(const std::vector<abi::PackId>& packs, Guard guard) {
  const auto start_mail = [&] {
    for (const abi::PackId pack : packs) state_.ranks.start(memory_[pack].mail);
  };
  try {
    for (const abi::PackId pack : packs) exchange(pack, guard);
    if (state_.ranks.are_several()) state_.device.synchronise();
  } catch (...) {
    start_mail();  // The other ranks wait for it, and will hear of the failure at the next meeting.
    throw;
  }
  if (state_.ranks.are_several()) {
    state_.device.as_current(start_mail);
    awaited_ = packs;
  }
  for (const abi::PackId pack : packs) send_ghosts(pack, Halo::Ghosts::of_own_particles, guard);
}

void Packs::exchange(abi::PackId pack, Guard guard) {
  Memory& memory = memory_[pack];
  std::swap(memory.readable, memory.writable);
  const Halo& halo = halo_of(pack);
  for_parcels(pack, [&](const Parcel& parcel, auto records, int type) {
    visitors_[type].wrap(needs_.packs[pack].fields, records.from(halo.first_record(type)), parcel);
  });
  if (const std::optional<abi::FixedPoint>& fixed_point = needs_.packs[pack].fixed_point) {
    const double period = fixed_point->period(cutoffs_[fixed_point->interaction]);
    if (halo.follow_strain(memory.fixed_shifts.data(), period, planes_of(pack), guard)) {
      memory.fixed_shifts_on_host.clear();
    }
  } else if (needs_.packs[pack].has_ghosts) {
    const bool is_strained = halo.follow_strain(/*fixed_shifts=*/nullptr, /*period=*/0, /*planes=*/0, guard);
    if (is_strained && needs_.packs[pack].has_exact_images) halo.round_shifts(memory.rounded_shifts, guard);
  }
}

void Packs::send_ghosts(abi::PackId pack, Halo::Ghosts which, Guard guard) const {
  const Memory& memory = memory_[pack];
  if (needs_.packs[pack].fixed_point) {
    using Plane = FillFloatGhosts::Plane;
    halo_of(pack).send(which, reinterpret_cast<Plane*>(memory.readable.data()), planes_of(pack),
                       reinterpret_cast<const Plane*>(memory.fixed_shifts.data()), guard);
  } else if (needs_.packs[pack].has_ghosts) {
    halo_of(pack).send(which, memory.readable.data(), memory.pitch, planes_of(pack), memory.rounded_shifts.data(),
                       guard);
  }
}

void Packs::receive() {
  state_.device.as_current([&] { state_.ranks.finish(); });
  for (const abi::PackId pack : std::exchange(awaited_, {})) {
    for_parcels(pack, [&](const Parcel& parcel, auto records, int type) {
      visitors_[type].unwrap(needs_.packs[pack].fields, parcel, records.from(halo_of(pack).first_visitor(type)));
    });
    send_ghosts(pack, Halo::Ghosts::of_visitors, {});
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
