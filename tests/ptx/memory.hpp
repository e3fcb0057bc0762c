#pragma once

#include <memory>
#include <optional>

#include "tests/ptx/program.hpp"

namespace pdsl::ptx {

// A generic address in one of these windows stands for an offset in another space. The host has no address up here.
constexpr std::uint64_t shared_window = 0x2100'0000'0000'0000;
constexpr std::uint64_t local_window = 0x2200'0000'0000'0000;
constexpr std::uint64_t parameter_window = 0x2300'0000'0000'0000;
constexpr std::uint64_t window_bytes = std::uint64_t{1} << 32;

/// Who last wrote a word, without an atomic.
struct Writer {
  std::uint64_t block = 0;     ///< Blocks are numbered from 1 through all launches.
  std::uint32_t barriers = 0;  ///< The block had passed this many.
  std::uint16_t warp_syncs = 0;
  std::uint16_t thread = 0;
};

/// Bytes that start as poison, with a Writer for every four.
struct Region {
  /// As a double this is NaN, and as an index far out of range.
  static constexpr std::byte poison{0xFF};
  static constexpr std::size_t word = 4;
  explicit Region(std::size_t size) : bytes(size, poison), writers((size + word - 1) / word) {}

  std::vector<std::byte> bytes;
  std::vector<Writer> writers;
};

struct Location {
  Region* region;
  std::uint64_t offset;
  std::byte* place() const { return region->bytes.data() + offset; }
};

/// What a kernel reaches by global addresses. An address of device memory is the number of its allocation and an
/// offset, and is never used again. So bounds are exact, a use after `release` is seen, and the host cannot follow one.
class GlobalMemory {
 public:
  std::uint64_t allocate(std::size_t bytes);
  /// Gives memory that the host and kernels both reach, by the host's address.
  void* allocate_pinned(std::size_t bytes);
  /// Returns false if there is no such allocation.
  bool release(std::uint64_t address);
  std::size_t allocated() const { return allocated_; }

  static bool is_on_device(std::uint64_t address) { return address >= first_address; }
  /// Gives nothing unless all the bytes lie in one allocation on the device.
  std::optional<Location> find_on_device(std::uint64_t address, std::size_t bytes) const {
    const std::uint64_t number = (address - first_address) / spacing;
    Region* region = number < regions_.size() ? regions_[number].get() : nullptr;
    if (region == nullptr || address % spacing + bytes > region->bytes.size()) return std::nullopt;
    return Location{region, address % spacing};
  }
  /// Throws Fault unless all the bytes lie in one allocation.
  Location locate(std::uint64_t address, std::size_t bytes) const {
    const std::optional<Location> on_device = find_on_device(address, bytes);
    return on_device ? *on_device : locate_elsewhere(address, bytes);
  }

 private:
  static constexpr std::uint64_t first_address = std::uint64_t{1} << 62;
  static constexpr std::uint64_t spacing = std::uint64_t{1} << 38;

  Location locate_elsewhere(std::uint64_t address, std::size_t bytes) const;

  std::vector<std::unique_ptr<Region>> regions_;
  std::map<std::uint64_t, std::unique_ptr<Region>> pinned_;
  std::size_t allocated_ = 0;
};

}  // namespace pdsl::ptx
