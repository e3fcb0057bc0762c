#pragma once
// The IR of a kernel: typed scalar SSA with no branches. Arrays are split into elements, functions inlined, and
// `if` turned into `select`. A `for` is unrolled, or if it is long becomes one instruction: see repeat.hpp.
//
// The only control flow is the loops over neighbours or groups. The code is one flat list all the same, and where an
// instruction runs follows from what it uses: it is inside a loop if it uses that loop's row, other than through the
// loop's `reduce`. So whatever does not depend on the row is outside the loop without any pass to move it. scopes.hpp
// works this out.

#include <string>
#include <vector>

#include "compiler/ir/loop.hpp"
#include "compiler/ir/op.hpp"

namespace pdsl::ir {

using Value = int;  ///< A value is the index of the instruction that gives it.
using Values = std::vector<Value>;
constexpr Value no_value = -1;

struct Instruction {
  Op op = Op::constant;
  MachineType type = MachineType::f64;
  Values args = {};
  Attributes attributes = {};
  std::optional<LoopId> loop = {};  ///< Operations with the trait `names_loop` have this.
  std::string name = {};            ///< This is the user's name, for those who read the output.

  template <class Attribute>
  const Attribute& get() const {
    return std::get<Attribute>(attributes);
  }
  bool is_sum() const { return op == Op::reduce && get<ReduceBy>().reducer == abi::Reducer::sum; }
};

/// Names a kernel in the user's words.
struct Label {
  std::string owner;  ///< This is a particle type, an update, or "global".
  std::string task;

  std::string text() const { return owner + ": " + task; }
};

struct Kernel {
  Label label = {};
  std::vector<std::string> origins = {};  ///< Each is "file:line".
  /// The kernel runs for each particle of this type. Without one it runs once, or over whole groups.
  std::optional<int> type = {};
  IdVector<LoopId, Loop> loops = {};
  std::vector<Instruction> code = {};

  Value size() const { return static_cast<Value>(code.size()); }
};

/// Says whether two kernels differ in nothing but names.
bool do_the_same(const Kernel& one, const Kernel& other);

/// Says whether a kernel has an operation, in the bodies of its repeats too.
bool has_operation(const Kernel& kernel, Op op);

bool has_float_loop(const Kernel& kernel);

/// Such a kernel goes through the neighbours of each centre several times, and is never fused with another.
inline bool is_of_neighborhood(const Kernel& kernel) { return has_operation(kernel, Op::keep); }

/// Says whether a value is taken apart by `word` or `part`.
bool has_several_words(const Instruction& one);

/// Says whether a check can tell which index was out of range.
inline bool has_index(const Instruction& check) { return std::ssize(check.args) > check_arg::index; }
/// Takes a check out of a kernel's code, and leaves a value there that has no effect.
inline Instruction take_out(Instruction& check) {
  return std::exchange(check, {Op::constant, abi::MachineType::mask, {}, Literal{}});
}

inline bool reads_tables(const Kernel& kernel) { return has_operation(kernel, Op::locate); }

/// Writes a kernel as text, with one instruction on a line.
std::string print(const Kernel& kernel);

/// Throws InternalError unless the kernel is well formed and well typed.
void check(const Kernel& kernel);

}  // namespace pdsl::ir
