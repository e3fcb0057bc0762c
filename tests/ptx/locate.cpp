// Where a warp's accesses land, whether they may, and how many lines they touch.

#include <fmt/core.h>

#include <algorithm>

#include "tests/ptx/warp.hpp"

namespace pdsl::ptx {
namespace {

/// Gives the generic address for an address in a space. Those of the small spaces may have only 32 bits.
std::uint64_t generic_address(Space space, std::uint64_t address) {
  switch (space) {
    case Space::shared: return shared_window + address % window_bytes;
    case Space::local:
    case Space::function_parameter: return local_window + address % window_bytes;
    case Space::kernel_parameter: return parameter_window + address % window_bytes;
    default: return address;
  }
}

bool is_in(std::uint64_t window, std::uint64_t address) { return address - window < window_bytes; }

std::uint64_t offset_within(std::size_t size, const char* space, std::uint64_t address, std::size_t bytes) {
  const std::uint64_t offset = address % window_bytes;
  if (offset + bytes <= size) return offset;
  throw Fault(fmt::format("an access is out of bounds: {} bytes at offset {} of {} bytes of {} memory", bytes, offset,
                          size, space));
}

/// Counts the different numbers among those that it is given.
class Distinct {
 public:
  void add(std::uint64_t number) {
    if (count_ > 0 && seen_[count_ - 1] == number) return;
    if (std::count(seen_.begin(), seen_.begin() + count_, number) == 0) seen_[count_++] = number;
  }
  int count() const { return count_; }

 private:
  Register seen_;
  int count_ = 0;
};

}  // namespace

Places Warp::locate(const Instruction& instruction, Operand address, Lanes lanes, std::size_t bytes, bool writes) {
  constexpr std::uint64_t line_bytes = 128;
  const Register& bases = read(address);
  Places places;
  Distinct global_lines;
  Distinct local_offsets;
  for_each_lane(lanes, [&](int lane) {
    const std::uint64_t generic = generic_address(instruction.space, bases[lane] + instruction.offset);
    if ((generic & (bytes - 1)) != 0) throw Fault(fmt::format("an access of {} bytes is misaligned", bytes));
    locate_for_lane(instruction, generic, lane, bytes, writes, places);
    if (GlobalMemory::is_on_device(generic)) global_lines.add(generic / line_bytes);
    if (is_in(local_window, generic) && instruction.space != Space::function_parameter) local_offsets.add(generic);
  });
  // In local memory, the lanes' copies of one word make up a line.
  const auto words = static_cast<std::int64_t>((bytes + Region::word - 1) / Region::word);
  block_.counts.lines += global_lines.count() + local_offsets.count() * words;
  return places;
}

void Warp::locate_for_lane(const Instruction& instruction, std::uint64_t address, int lane, std::size_t bytes,
                           bool writes, Places& places) {
  const Grid& grid = block_.grid;
  std::byte*& place = places.of_lane[lane];
  const bool can_race = !instruction.is_ordered && bytes >= Region::word;
  if (is_in(local_window, address)) {
    const std::size_t size = grid.kernel.local_bytes;
    place = local_.data() + lane * size + offset_within(size, "local", address, bytes);
  } else if (is_in(parameter_window, address)) {
    if (writes) throw Fault("a kernel writes to its parameters");
    place =
        const_cast<std::byte*>(&grid.parameters[offset_within(grid.parameters.size(), "parameter", address, bytes)]);
  } else if (is_in(shared_window, address)) {
    const Location location{&block_.shared, offset_within(block_.shared.bytes.size(), "shared", address, bytes)};
    place = location.place();
    if (can_race && meets_another_writer(location, lane, bytes, writes)) {
      throw Fault("a race: a thread uses shared memory that another has written, with no barrier between");
    }
  } else {
    const Location location = grid.memory.locate(address, bytes);
    place = location.place();
    // Threads past the last particle read its values while its own thread writes them, and then drop what they found.
    // So in global memory only two writes make a race, as they do where an atomic is missing.
    if (can_race && writes && meets_another_writer(location, lane, bytes, writes)) places.contested |= Lanes{1} << lane;
  }
}

bool Warp::meets_another_writer(Location location, int lane, std::size_t bytes, bool writes) {
  const Writer self{.block = block_.first_serial + block_.number,
                    .barriers = block_.barriers,
                    .warp_syncs = warp_syncs_,
                    .thread = static_cast<std::uint16_t>(first_thread_ + lane)};
  const bool is_shared = location.region == &block_.shared;
  const auto races_with = [&](const Writer& other) {
    if (other.block != self.block) return !is_shared && other.block >= block_.first_serial;
    if (other.barriers != self.barriers || other.thread == self.thread) return false;
    return other.thread / warp_width != self.thread / warp_width || other.warp_syncs == self.warp_syncs;
  };
  bool meets = false;
  for (Writer& writer :
       std::span(location.region->writers).subspan(location.offset / Region::word, bytes / Region::word)) {
    meets |= races_with(writer);
    if (writes) writer = self;
  }
  return meets;
}

}  // namespace pdsl::ptx
