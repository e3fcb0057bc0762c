#pragma once
// The PTX runner executes, on the CPU, the PTX that NVIDIA's compilers produce. It is test code, and is not installed.
//
// parse.cpp turns the text into a Program, whose instructions each point at a function that does them for a whole
// warp. warp.cpp steps a warp through those, and grid.cpp takes a block's warps from barrier to barrier. Every access
// goes through memory.cpp, which checks it. The files in stand_in/ put NVIDIA's own interfaces in front of all that.

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace pdsl::ptx {

/// A kernel did what it must not, or the runner does not know what it asks for.
struct Fault : std::runtime_error {
  using std::runtime_error::runtime_error;
};

constexpr int warp_width = 32;
/// Bit i stands for lane i of a warp.
using Lanes = std::uint32_t;
constexpr Lanes all_lanes = ~Lanes{0};
/// A register has a value for each lane. Whoever reads one takes as many of its low bits as the type has.
using Register = std::array<std::uint64_t, warp_width>;

/// These registers come first. The runner fills them, except the last two.
enum Special {
  thread_number,
  threads_in_block,
  block_number,
  blocks_in_grid,
  lane_number,
  own_lane,
  lanes_below,
  lanes_up_to,
  lanes_above,
  lanes_from,
  carry,
  discarded,
  special_count
};

struct Operand {
  int index = discarded;
  bool is_constant = false;
  bool is_negated = false;
};

enum class Space { generic, global, shared, local, kernel_parameter, function_parameter };

/// What an instruction does to the order in which a warp's lanes go on.
enum class Flow { next, branch, call, return_from_call, exit, warp_sync, barrier };

class Warp;
struct Instruction;
using Run = void (*)(Warp& warp, const Instruction& instruction, Lanes lanes);

struct Instruction {
  Run run = nullptr;
  Flow flow = Flow::next;
  std::optional<Operand> guard;
  /// These are in the order of the text, with a vector's elements one by one. A warp_sync has its mask last.
  std::vector<Operand> operands;
  std::int64_t offset = 0;  ///< This is added to the operand that is an address.
  Space space = Space::generic;
  bool is_ordered = false;  ///< The access is atomic, volatile or the like, and so is meant to meet others.
  std::optional<int> rounding;
  bool is_fp64 = false;
  int target = 0;  ///< A branch or a call goes to this instruction.
  int rank = 0;    ///< See ranks.hpp.
  int line = 0;
};

/// A variable's place in its space.
struct Slot {
  std::uint64_t offset;
  std::uint64_t bytes;
};

struct Kernel {
  std::string name;
  int start = 0;
  std::vector<Slot> parameters;
  std::uint64_t parameter_bytes = 0;
  int registers = special_count;
  std::uint64_t local_bytes = 0;
  std::uint64_t shared_bytes = 0;
  unsigned most_threads = 1024;
};

struct Program {
  std::vector<Instruction> code;
  std::vector<Register> constants;
  std::map<std::string, Kernel> kernels;
};

class GlobalMemory;

/// Puts the text's global variables into `memory`. Throws Fault if the text has something that the runner lacks.
Program parse(const std::string& text, GlobalMemory& memory);

}  // namespace pdsl::ptx
