// Instructions in which threads meet. By the time that one of these runs, all that it names have come.

#include <fmt/format.h>

#include "tests/ptx/opcode.hpp"

namespace pdsl::ptx {
namespace {

enum class Shuffle { up, down, butterfly, index };

/// Gives the lane that `lane` reads from, unless that lies outside its segment.
template <Shuffle kind>
std::optional<int> source_lane(int lane, int amount, int segments) {
  const int segment_mask = segments >> 8 & 31;
  const int bound = (lane & segment_mask) | (segments & 31 & ~segment_mask);
  if (kind == Shuffle::up) return lane - amount >= bound ? std::optional(lane - amount) : std::nullopt;
  int source = (lane & segment_mask) | (amount & ~segment_mask);
  if (kind == Shuffle::down) source = lane + amount;
  if (kind == Shuffle::butterfly) source = lane ^ amount;
  return source <= bound ? std::optional(source) : std::nullopt;
}

/// Its operands are the result, perhaps whether the source was in range, the value, the amount, the segments and the
/// mask.
template <Shuffle kind>
void run_shuffle(Warp& warp, const Instruction& instruction, Lanes lanes) {
  const auto input = [&](int at) -> const Register& { return warp.read(instruction.operands.end()[at - 4]); };
  Register results{};
  Register in_range{};
  for_each_lane(lanes, [&](int lane) {
    const auto found = source_lane<kind>(lane, from_bits<int>(input(1)[lane]) & 31, from_bits<int>(input(2)[lane]));
    const int source = found.value_or(lane);
    if (!has_lane(lanes & from_bits<Lanes>(input(3)[lane]), source)) {
      throw Fault(fmt::format("in a shuffle, lane {} reads from lane {}, which takes no part", lane, source));
    }
    results[lane] = input(0)[source];
    in_range[lane] = to_bits(found.has_value());
  });
  warp.write(instruction.operands[0], lanes, results);
  if (instruction.operands.size() == 6) warp.write(instruction.operands[1], lanes, in_range);
}

/// Its operands are the result, a predicate and the mask.
template <class Count>
void run_vote(Warp& warp, const Instruction& instruction, Lanes lanes) {
  const Lanes ayes = warp.lanes_where(instruction.operands[1]);
  const Register& masks = warp.read(instruction.operands[2]);
  Register results{};
  for_each_lane(lanes, [&](int lane) {
    const Lanes voters = lanes & from_bits<Lanes>(masks[lane]);
    results[lane] = to_bits(Count()(ayes & voters, voters));
  });
  warp.write(instruction.operands[0], lanes, results);
}

template <class Count>
Run vote(Count /*count*/) {
  return run_vote<Count>;
}

/// Its operands are the result, a value and the mask.
void run_warp_sum(Warp& warp, const Instruction& instruction, Lanes lanes) {
  const Register& values = warp.read(instruction.operands[1]);
  const Register& masks = warp.read(instruction.operands[2]);
  Register sums{};
  for_each_lane(lanes, [&](int lane) {
    for_each_lane(lanes & from_bits<Lanes>(masks[lane]), [&](int other) { sums[lane] += values[other]; });
  });
  warp.write(instruction.operands[0], lanes, sums);
}

/// Its operands are the result, the barrier's number and a predicate.
template <bool needs_all>
void run_block_vote(Warp& warp, const Instruction& instruction, Lanes lanes) {
  const Block& block = warp.block();
  Register results{};
  results.fill(to_bits(needs_all ? block.ayes == block.threads : block.ayes > 0));
  warp.write(instruction.operands[0], lanes, results);
}

void run_nothing(Warp& /*warp*/, const Instruction& /*instruction*/, Lanes /*lanes*/) {}

void run_active_mask(Warp& warp, const Instruction& instruction, Lanes lanes) {
  Register masks{};
  masks.fill(lanes);
  warp.write(instruction.operands[0], lanes, masks);
}

Run decode_warp_sync(const Opcode& opcode) {
  if (opcode.name == "bar") return opcode.has("warp") ? run_nothing : nullptr;
  if (opcode.name == "redux") return opcode.has("add") ? run_warp_sum : nullptr;
  if (opcode.name == "vote") {
    if (opcode.has("ballot")) return vote([](Lanes ayes, Lanes) { return ayes; });
    if (opcode.has("any")) return vote([](Lanes ayes, Lanes) { return ayes != 0; });
    if (opcode.has("all")) return vote([](Lanes ayes, Lanes voters) { return ayes == voters; });
  }
  if (opcode.name != "shfl") return nullptr;
  if (opcode.has("up")) return run_shuffle<Shuffle::up>;
  if (opcode.has("down")) return run_shuffle<Shuffle::down>;
  return opcode.has("bfly") ? run_shuffle<Shuffle::butterfly> : run_shuffle<Shuffle::index>;
}

Run decode_barrier(const Opcode& opcode, const Instruction& instruction) {
  if (opcode.name != "bar" && opcode.name != "barrier") return nullptr;
  // With one operand more, a barrier would be for a part of the block.
  if (opcode.has("sync")) return instruction.operands.size() == 1 ? run_nothing : nullptr;
  if (instruction.operands.size() != 3 || opcode.has("popc")) return nullptr;
  return opcode.has("and") ? run_block_vote<true> : run_block_vote<false>;
}

}  // namespace

Run decode_collective(const Opcode& opcode, Instruction& instruction) {
  // One thread runs at a time, so memory needs no fence.
  for (const char* name : {"membar", "fence", "nanosleep", "prefetch", "griddepcontrol"}) {
    if (opcode.name == name) return run_nothing;
  }
  if (opcode.name == "activemask") return run_active_mask;
  if (const Run run = decode_warp_sync(opcode)) {
    instruction.flow = Flow::warp_sync;
    return run;
  }
  const Run run = decode_barrier(opcode, instruction);
  if (run != nullptr) instruction.flow = Flow::barrier;
  return run;
}

}  // namespace pdsl::ptx
