#include "tests/ptx/warp.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cfenv>

namespace pdsl::ptx {

Warp::Warp(Block& block, unsigned first_thread)
    : block_(block),
      program_(block.grid.program),
      first_thread_(first_thread),
      lanes_(block.threads - first_thread >= warp_width ? all_lanes : (Lanes{1} << block.threads % warp_width) - 1),
      registers_(new Register[block.grid.kernel.registers]),
      local_(warp_width * block.grid.kernel.local_bytes) {
  registers_[threads_in_block].fill(block.threads);
  registers_[blocks_in_grid].fill(block.grid.blocks);
  for (int lane = 0; lane < warp_width; ++lane) {
    const Lanes own = Lanes{1} << lane;
    registers_[thread_number][lane] = first_thread + lane;
    registers_[lane_number][lane] = lane;
    registers_[own_lane][lane] = own;
    registers_[lanes_below][lane] = own - 1;
    registers_[lanes_up_to][lane] = own | (own - 1);
    registers_[lanes_above][lane] = ~(own | (own - 1));
    registers_[lanes_from][lane] = ~(own - 1);
  }
}

void Warp::start() {
  registers_[block_number].fill(block_.number);
  std::ranges::fill(local_, Region::poison);
  paths_ = {{block_.grid.kernel.start, lanes_}};
  ended_ = ~lanes_;
  ++block_.counts.warps;
}

void Warp::run() {
  while (const std::optional<Path> path = take_earliest_path()) follow(*path);
  const auto stuck = std::ranges::find(paths_, State::at_warp_sync, &Path::state);
  if (stuck == paths_.end()) return;
  throw Fault(fmt::format("line {}: the mask of a shuffle or a vote names lanes that never come",
                          program_.code[stuck->at].line));
}

const Instruction* Warp::barrier() const { return paths_.empty() ? nullptr : &program_.code[paths_[0].at]; }

bool Warp::is_whole_at(const Instruction* barrier) const {
  return this->barrier() == barrier && paths_[0].lanes == lanes_;
}

void Warp::pass_barrier() {
  execute(*barrier(), lanes_);
  paths_ = {{paths_[0].at + 1, lanes_}};
}

Lanes Warp::lanes_where(Operand predicate) const {
  const Register& values = read(predicate);
  std::uint64_t holds = 0;
  for (std::uint64_t lane = 0; lane < warp_width; ++lane) holds |= (values[lane] & 1) << lane;
  return static_cast<Lanes>(predicate.is_negated ? ~holds : holds);
}

std::optional<Warp::Path> Warp::take_earliest_path() {
  const auto earliest = std::ranges::min_element(
      paths_, {}, [&](const Path& path) { return std::pair(path.state != State::ready, rank_of(path)); });
  if (earliest == paths_.end() || earliest->state != State::ready) return std::nullopt;
  const Path path = *earliest;
  paths_.erase(earliest);
  return path;
}

void Warp::add_path(int at, Lanes lanes, State state) {
  if (lanes == 0) return;
  const auto there = std::ranges::find(paths_, at, &Path::at);
  if (there == paths_.end()) return paths_.push_back({at, lanes, state});
  *there = {at, there->lanes | lanes, state};
}

/// Runs a path in a straight line, until it branches, has to wait, or comes up to another.
void Warp::follow(Path path) {
  int meeting = static_cast<int>(program_.code.size());
  for (const Path& other : paths_) {
    if (rank_of(other) > rank_of(path)) meeting = std::min(meeting, rank_of(other));
  }

  try {
    for (; rank_of(path) < meeting; ++path.at) {
      const Instruction& instruction = program_.code[path.at];
      const Lanes acting = instruction.guard ? path.lanes & lanes_where(*instruction.guard) : path.lanes;
      if (instruction.flow == Flow::warp_sync) {
        if (!have_all_come(instruction, acting)) return add_path(path.at, path.lanes, State::at_warp_sync);
        ++warp_syncs_;
      } else if (instruction.flow != Flow::next) {
        return steer(path, acting);
      }
      execute(instruction, acting);
    }
  } catch (const Fault& fault) {
    throw Fault(fmt::format("line {}: {}", program_.code[path.at].line, fault.what()));
  }
  add_path(path.at, path.lanes);
}

void Warp::execute(const Instruction& instruction, Lanes lanes) {
  ++block_.counts.instructions;
  block_.counts.fp64_operations += instruction.is_fp64 ? 1 : 0;
  if (lanes == 0) return;
  if (instruction.rounding) std::fesetround(*instruction.rounding);
  instruction.run(*this, instruction, lanes);
  if (instruction.rounding) std::fesetround(FE_TONEAREST);
}

/// A function has a register for where each lane goes back to, which is the operand of its calls and returns.
void Warp::steer(Path path, Lanes acting) {
  const Instruction& instruction = program_.code[path.at];
  add_path(path.at + 1, path.lanes & ~acting);
  if (instruction.flow == Flow::barrier) return add_path(path.at, acting, State::at_barrier);

  ++block_.counts.instructions;
  if (instruction.flow == Flow::exit) {
    // Nobody waits for a lane that has ended.
    ended_ |= acting;
    for (Path& other : paths_) other.state = other.state == State::at_warp_sync ? State::ready : other.state;
  } else if (instruction.flow == Flow::return_from_call) {
    const Register& back = read(instruction.operands[0]);
    for_each_lane(acting, [&](int lane) { add_path(static_cast<int>(back[lane]), Lanes{1} << lane); });
  } else {
    if (instruction.flow == Flow::call) {
      for_each_lane(acting, [&](int lane) { writable(instruction.operands[0])[lane] = path.at + 1; });
    }
    add_path(instruction.target, acting);
  }
}

bool Warp::have_all_come(const Instruction& instruction, Lanes acting) const {
  const Register& masks = read(instruction.operands.back());
  Lanes named = 0;
  for_each_lane(acting, [&](int lane) {
    const auto mask = static_cast<Lanes>(masks[lane]);
    if (!has_lane(mask, lane)) throw Fault(fmt::format("lane {} is not in the mask of its own shuffle or vote", lane));
    named |= mask;
  });
  return (named & ~acting & ~ended_) == 0;
}

}  // namespace pdsl::ptx
