// Where a warp's accesses land, whether they may, and how many lines they touch.

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "tests/ptx/warp.hpp"

namespace pdsl::ptx {
namespace {

constexpr std::uint64_t line_bytes = 128;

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

/// Counts the lines at addresses of one allocation, in a way that the compiler can vectorise.
int count_lines(const Register& addresses) {
  // No line has the number -1, so the lanes have those before them to be compared with.
  std::array<std::int32_t, std::size_t{2} * warp_width> padded;
  padded.fill(-1);
  std::int32_t* lines = &padded[warp_width];
  for (int lane = 0; lane < warp_width; ++lane) {
    lines[lane] = static_cast<std::int32_t>(addresses[lane] / line_bytes & INT32_MAX);
  }
  std::array<std::int32_t, warp_width> is_new;
  is_new.fill(1);
  for (int back = 1; back < warp_width; ++back) {
    for (int lane = 0; lane < warp_width; ++lane) is_new[lane] = lines[lane] == lines[lane - back] ? 0 : is_new[lane];
  }
  return std::accumulate(is_new.begin(), is_new.end(), 0);
}

}  // namespace

Places Warp::locate(const Instruction& instruction, Operand address, Lanes lanes, std::size_t bytes, bool writes) {
  const Register& bases = read(address);
  Places places;
  if (!writes && locate_whole_read(instruction, bases, lanes, bytes, places)) return places;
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

/// Most accesses are sound reads of one parameter or of one allocation, and those are checked for all lanes at once.
/// For any other this gives false.
bool Warp::locate_whole_read(const Instruction& instruction, const Register& bases, Lanes lanes, std::size_t bytes,
                             Places& places) {
  const int first = std::countr_zero(lanes);
  const std::uint64_t of_first = bases[first];
  Register addresses;
  std::uint64_t lowest = UINT64_MAX;
  std::uint64_t highest = 0;
  std::uint64_t all_bits = 0;
  for (std::uint64_t lane = 0; lane < warp_width; ++lane) {
    const std::uint64_t base = bases[lane];
    const std::uint64_t address = ((std::uint64_t{lanes} >> lane & 1) != 0 ? base : of_first) + instruction.offset;
    addresses[lane] = address;
    lowest = address < lowest ? address : lowest;
    highest = address > highest ? address : highest;
    all_bits |= address;
  }
  if ((all_bits & (bytes - 1)) != 0) return false;
  if (instruction.space == Space::kernel_parameter && lowest == highest) {
    locate_for_lane(instruction, generic_address(instruction.space, lowest), first, bytes, false, places);
    places.of_lane.fill(places[first]);
    return true;
  }
  if (instruction.space != Space::global && instruction.space != Space::generic) return false;
  const std::optional<Location> start = block_.grid.memory.find_on_device(lowest, bytes);
  const std::optional<Location> end = block_.grid.memory.find_on_device(highest, bytes);
  if (!start || !end || start->region != end->region) return false;
  std::byte* const place = start->place();
  for (int lane = 0; lane < warp_width; ++lane) places.of_lane[lane] = place + (addresses[lane] - lowest);
  const auto spanned = static_cast<int>(highest / line_bytes - lowest / line_bytes);
  block_.counts.lines += spanned < 2 ? spanned + 1 : count_lines(addresses);
  return true;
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
