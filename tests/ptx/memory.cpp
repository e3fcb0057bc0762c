#include "tests/ptx/memory.hpp"

#include <fmt/format.h>

namespace pdsl::ptx {

std::uint64_t GlobalMemory::allocate(std::size_t bytes) {
  regions_.push_back(std::make_unique<Region>(bytes));
  allocated_ += bytes;
  return first_address + (regions_.size() - 1) * spacing;
}

void* GlobalMemory::allocate_pinned(std::size_t bytes) {
  auto region = std::make_unique<Region>(bytes);
  std::byte* start = region->bytes.data();
  pinned_[reinterpret_cast<std::uint64_t>(start)] = std::move(region);
  return start;
}

bool GlobalMemory::release(std::uint64_t address) {
  if (!is_on_device(address)) return pinned_.erase(address) > 0;
  const std::uint64_t number = (address - first_address) / spacing;
  if (address % spacing != 0 || number >= regions_.size() || !regions_[number]) return false;
  allocated_ -= regions_[number]->bytes.size();
  regions_[number].reset();
  return true;
}

Location GlobalMemory::locate_elsewhere(std::uint64_t address, std::size_t bytes) const {
  if (const auto after = pinned_.upper_bound(address); after != pinned_.begin()) {
    const auto& [start, region] = *std::prev(after);
    if (address - start < region->bytes.size() && address - start + bytes <= region->bytes.size()) {
      return {region.get(), address - start};
    }
  }
  // An address just before an allocation is counted with it.
  const std::uint64_t number = (address + spacing / 2 - first_address) / spacing;
  if (number >= regions_.size()) {
    throw Fault(fmt::format("the address {:#x} is not the device's, and may be a host pointer", address));
  }
  if (!regions_[number]) throw Fault("an access to memory that has been freed");
  const auto offset = static_cast<std::int64_t>(address - first_address - number * spacing);
  throw Fault(fmt::format("an access is out of bounds: {} bytes at offset {} of an allocation of {}", bytes, offset,
                          regions_[number]->bytes.size()));
}

}  // namespace pdsl::ptx
