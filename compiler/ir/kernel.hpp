#pragma once
// The IR: typed scalar SSA with no branches. Arrays are split into elements, functions inlined, `for` unrolled, and
// `if` turned into `select`. The only control flow is a loop over neighbours or groups, and that is implied by
// dependence: an instruction is inside a loop if it uses one of that loop's leaves, other than through a `reduce`.

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "runtime-core/abi/description.hpp"

namespace pdsl::ir {

using abi::Scalar;
using Value = int;  ///< The index of the instruction that gives it.
using Values = std::vector<Value>;
constexpr Value no_value = -1;

enum class Op {
  // The same for all particles.
  constant,  ///< `bits`
  global,    ///< Slot `a`.
  result,    ///< Slot `a` of the reductions' results.
  box,       ///< The `a`th double of abi::Geometry.
  step,
  count,  ///< Of type `a`.
  // The particle's own.
  load,           ///< Column `a`, component `b`.
  load_constant,  ///< The same, of a quantity that may be stored once for all particles.
  // Leaves of a loop.
  field,           ///< Field `b` of the `a`th other member.
  group_constant,  ///< Component `a`.
  is_own,          ///< Whether the `a`th listed member is the particle itself.
  present,         ///< Whether this row holds a real entry.
  // Removed by differentiation.
  named,       ///< Its argument, under an identity of its own.
  derivative,  ///< Of the first argument by the second.
  // Pure.
  table,  ///< Slot `a` + argument of the globals, where the argument is below `b`.
  add,
  negate,
  multiply,
  divide,
  remainder,
  multiply_add,
  reciprocal,
  power,
  sqrt,
  length,  ///< The square root of a sum of squares. Until differentiation, `a` is 1 if they are sure to be finite.
  inverse_sqrt,
  inverse_length,  ///< Zero at zero.
  either_root,     ///< The square root or its inverse, whichever the target takes faster. Only the next two may use it.
  root_from,       ///< (the square, its `either_root`)
  inverse_from,
  cbrt,
  exp,
  two_to_the,  ///< For |x| < 900.
  log,
  sin,
  cos,
  tan,
  asin,
  acos,
  atan,
  atan2,
  sinh,
  cosh,
  tanh,
  erf,
  erfc,
  abs,
  least,  ///< This and the next keep a NaN.
  greatest,
  floor,
  ceil,
  round,
  cos_turns,  ///< cos(2 pi x), for |x| <= 1.
  less,
  less_equal,
  equal,
  has_minus,   ///< Whether the sign bit is set, which tells -0 from 0.
  is_outside,  ///< Whether an index is outside an array of the second argument's length.
  both,
  either,
  logical_not,
  select,
  to_real,
  to_integer,
  draw,         ///< Two random words, of (id, id, step) at place `bits`.
  mix,          ///< Hashes two ids into one.
  unit,         ///< A random word as a number in [0, 1).
  image_shift,  ///< The lattice vector nearest to the arguments.
  cell_shift,   ///< The lattice vector that takes the arguments out of the primary cell.
  part,         ///< Element `a` of a `draw` or a shift.
  reduce,       ///< Over `loop` with reducer `a`: (start, condition, value), or a sum of (…, factor, factor).
  // Effects.
  store,         ///< Column `a`, component `b`.
  publish,       ///< Pack `a`, field `b`.
  share,         ///< In a loop over whole groups: field `b` of the record of member `a`.
  store_global,  ///< Slot `a`.
  store_result,  ///< Slot `a`.
  check,         ///< Faults at site `a` if two arguments hold. The first seldom does. A third is an index to report.
  drift,         ///< Marks the neighbour lists stale if the argument holds.
};

struct OpTraits {
  std::string_view name;
  int arity;  ///< Or -1 if it varies.
  int cost;   ///< Rough cycles for one vector.
};
const OpTraits& traits(Op op);
inline bool is_effect(Op op) { return op >= Op::store; }
inline bool is_loop_leaf(Op op) { return op >= Op::field && op <= Op::present; }
inline bool is_shift(Op op) { return op == Op::image_shift || op == Op::cell_shift; }
inline bool is_exponential(Op op) { return op == Op::exp || op == Op::sinh || op == Op::cosh; }
inline bool is_load(Op op) { return op == Op::load || op == Op::load_constant; }

struct Instruction {
  Op op = Op::constant;
  Scalar type = Scalar::real;
  Values args = {};
  int a = 0;
  int b = 0;
  int loop = -1;
  abi::Word bits = 0;
  std::string name = {};  ///< The user's, for those who read the output.
};

struct Loop {
  enum class Kind {
    neighbors,
    all_pairs,
    groups,        ///< That the particle is in.
    shares,        ///< The same, but a row only reads the particle's record of shares.
    whole_groups,  ///< In a kernel of no type, whose lanes divide the groups among them.
  };
  Kind kind = Kind::neighbors;
  int list = -1;  ///< A search, a membership or a sharing. All pairs have one only if some are excluded.
  int cloud = 0;
  int pack = -1;   ///< Or the sharing, in a loop over shares.
  int others = 1;  ///< Members that a row lists.
  int interaction = 0;
  std::optional<double> cutoff = {};  ///< If there is one, and it is known at compile time.

  /// Whether a row starts with a group's number.
  bool is_numbered() const { return kind != Kind::neighbors && kind != Kind::all_pairs; }
  abi::Binding records() const;
  /// The list's entries and its slices.
  std::pair<abi::Binding, abi::Binding> rows() const;
};

/// What each particle of a type does, or with type -1 what is done once or for each group.
struct Kernel {
  std::string label;
  std::vector<std::string> origins;  ///< "file:line"
  int type = -1;
  std::vector<Loop> loops = {};
  std::vector<Instruction> code = {};
};

/// Where an instruction is computed: a loop's index, or one of these.
enum Level : int { uniform_level = -2, particle_level = -1 };
std::vector<int> levels(const Kernel& kernel);

/// Rough cycles of the instructions at one level.
int cost_at(const Kernel& kernel, int level);

/// Whether a loop over neighbours costs so much a row that a CPU should first drop those outside the cutoff.
bool is_worth_sifting(const Kernel& kernel, int loop);

/// The text form, one instruction a line. Without names, two kernels that do the same print the same.
std::string print(const Kernel& kernel, bool with_names = true);

/// Throws InternalError unless the kernel is well formed and well typed.
void check(const Kernel& kernel);

}  // namespace pdsl::ir
