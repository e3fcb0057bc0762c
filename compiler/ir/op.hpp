#pragma once
// The IR's operations. All that a pass may take for granted about one is in its row of the table in op.cpp. The order
// here means nothing.

#include <string_view>

#include "compiler/ir/attributes.hpp"

namespace pdsl::ir {

enum class Op {
  // These are the same for all particles.
  constant,
  global,
  result,
  box,
  step,
  stage_start,
  count,
  group_count,
  // These are the particle's own.
  load,
  load_constant,   ///< This loads a quantity that may be stored once for all particles.
  own_coordinate,  ///< This takes a coordinate in fixed point from the particle's own record in a loop's pack.
  // These read a loop's row.
  field,
  group_constant,
  state,  ///< This is one word of the `with` entries of a pair or a group that has state.
  group_number,
  is_own,   ///< This says whether a listed member is the particle itself.
  present,  ///< This says whether the row holds a real entry, and not padding.
  padding,  ///< This is zero in a row that holds a neighbour, and else is not finite.
  // In a float loop, these mark what `narrow_pair_loops` must find again.
  own,         ///< This is a value of the particle's own. The optimiser then treats it as it does a neighbour's.
  separation,  ///< This is one component of the separation, which is exact until it is rounded to float.
  // These are in the body of a `repeat`, and give what it was handed.
  turn,
  carried,
  parameter,
  // Differentiation removes these.
  named,       ///< This is its argument, under an identity of its own.
  held,        ///< This is its argument, and has no derivative.
  derivative,  ///< This differentiates its first argument by its second.
  // Only a neighborhood has these, and only until it is split into passes. See neighborhoods.hpp.
  slope,       ///< This becomes a `derivative` once the loops have their final form.
  at_row,      ///< This is what a value of the outermost loop is for the neighbour that an inner loop is at.
  sum_by_row,  ///< This adds up a term, where a condition holds, for each neighbour that an inner loop is at.
  // It has these after that. A column has a value for each neighbour that is inside the cutoff.
  recall,
  stage,
  add_to_staged,  ///< This takes a condition and a term.
  // These are arithmetic.
  add,
  negate,
  multiply,
  divide,
  remainder,
  multiply_add,
  reciprocal,
  over,  ///< This is a reciprocal times a power of two, which comes first.
  abs,
  least,     ///< This keeps a NaN.
  greatest,  ///< This keeps a NaN.
  floor,
  ceil,
  round,
  whole_part,  ///< This drops the fraction, and never gives -0.
  // These are roots and functions.
  power,
  sqrt,
  length,  ///< This is the square root of a sum of squares.
  inverse_sqrt,
  inverse_length,  ///< This is zero at zero.
  either_root,     ///< This is the root or its inverse, whichever the target takes faster. Only the next two use it.
  root_from,       ///< This takes a square and its `either_root`.
  inverse_from,    ///< This takes an `either_root`.
  cbrt,
  exp,
  two_to_the,  ///< This needs |x| < 900, or in float |x| < 120.
  log,
  sin,
  cos,
  cos_turns,  ///< This is cos(2 pi x), and needs |x| <= 1.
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
  // These compare, choose and convert.
  less,
  less_equal,
  equal,
  has_minus,   ///< This tests the sign bit, which tells -0 from 0.
  is_outside,  ///< This says whether an index is outside an array whose length is the second argument.
  both,
  either,
  logical_not,
  select,
  to_real,
  to_integer,
  leading_bits,      ///< This is the word of an f64 without as many of its last bits as the second argument says.
  trailing_part,     ///< This is the part of the f64 that those bits stand for.
  narrow,            ///< This gives the type with 32 bits. A whole number keeps its low word.
  widen,             ///< This gives the type with 64 bits.
  high_word,         ///< This moves a whole number's high word to the low one.
  join_words,        ///< This takes a low word and a high one.
  fixed_point,       ///< This takes a number of periods, and has their fraction in its low word.
  fixed_difference,  ///< This counts the steps of fixed point from its second argument to its first.
  // These look values up. None faults: for an index out of range it gives any value, and a check stands beside it.
  array,          ///< This only lists its arguments for `element`.
  element,        ///< This takes an `array` in row-major order, and then an index and a length for each dimension.
  tabulated,      ///< This is an element that is known at compile time but for its indices, which are the arguments.
  at_most,        ///< This gives an index as it is if it lies from 0 to the second argument, and else any that does.
  record_offset,  ///< This makes an index what `record` takes. The two are what `tabulated` comes to in the end.
  record,         ///< This has a word for each of several known columns.
  table,          ///< This looks up a global at an offset from the first of its slots.
  table_unless,   ///< This does so too, unless its second argument says that all the slots hold its third.
  locate,  ///< This has two words: the knot of the piece of a table in which a place lies, and the piece's offset.
  piece,   ///< This has the four coefficients at such an offset.
  // These are the rest of the values.
  repeat,        ///< This has a word for each value that its last turn passes on.
  word,          ///< This is one word of a value that has several, in any type.
  draw,          ///< This gives two random words for two ids and a time step.
  draw_at,       ///< This is a draw whose place is a fourth argument.
  extend_place,  ///< This goes from a place of draws one branch further.
  mix,           ///< This hashes two ids into one.
  unit,          ///< This makes a random word a number in [0, 1).
  image_shift,   ///< This is the lattice vector nearest to its arguments.
  cell_shift,    ///< This is the lattice vector that takes its arguments out of the primary cell.
  unstrained,    ///< This takes a position back into the box of the anchors.
  part,          ///< This is one component of a draw or of a shift.
  reduce,        ///< This takes a value out of a loop. See `reduce_arg`.
  nearest,       ///< This is a reduction that gives the term of the nearest row.
  // These are effects.
  store,
  publish,
  contribute,   ///< This writes to the record of contributions of one member of a whole group.
  store_state,  ///< This takes all the words that `state` reads.
  keep,         ///< This hands its row on to the loops over near neighbours, if its argument holds.
  send,         ///< This takes all the fields that an edge leaves for its neighbour.
  store_global,
  store_result,
  pass_on,              ///< This gives a carried value for the next turn of a `repeat`.
  check,                ///< This faults if two conditions hold. See `check_arg`.
  request,              ///< This asks for an event if its first argument holds. The others are the record.
  tally,                ///< This takes a condition, a bin, and a whole number to add there.
  mark_past_half_skin,  ///< This halts the queue for a look at the lists, if its argument holds.
};

namespace reduce_arg {
constexpr int start = 0;
constexpr int where = 1;  ///< A row counts only where this holds.
constexpr int term = 2;
constexpr int second_factor = 3;  ///< A sum may have this, and then multiplies the term by it as it adds.
// Only `nearest` has these two. The lower id wins a tie, and a row that is infinitely far never wins.
constexpr int squared_distance = 3;
constexpr int id = 4;
}  // namespace reduce_arg

namespace check_arg {
constexpr int fails = 0;  ///< This seldom holds, so it is tested first.
constexpr int guard = 1;
constexpr int index = 2;  ///< A check may have this, to say in the message which index was out of range.
}  // namespace check_arg

/// The types of an operation's arguments and of its value. They may all have 32 bits in place of 64.
struct Signature {
  enum class Takes { anything_alike, numbers_alike, f64, i64, masks, anything, by_own_rule };
  enum class Gives { same_type, any_type, f64, i64, mask };
  static constexpr int varies = -1;

  int arity;
  Takes takes;
  Gives gives;
};

enum Trait : unsigned {
  no_traits = 0,
  commutes = 1 << 0,
  loads_column = 1 << 1,
  names_loop = 1 << 2,  ///< An instruction with this trait has a loop, and no other has.
  has_effect = 1 << 3,  ///< This is kept even if nothing uses it, and has no value.
  effect_in_loop = 1 << 4,
  exponential = 1 << 5,   ///< This can overflow for a moderate argument.
  gives_vector = 1 << 6,  ///< The value has a component for each argument.
  slow = 1 << 7,          ///< The value is so long in coming that a processor needs other work meanwhile.
};

struct OpInfo {
  Op op;
  std::string_view name;  ///< Unless emit/spelling.cpp says otherwise, this is also the prelude's function.
  Signature signature;
  /// One vector takes roughly this many cycles. For arithmetic, that is the count of instructions in the CPU's prelude.
  /// The skin is tuned from these, so a change here changes how results round.
  int cost;
  unsigned traits = no_traits;
  Attributes attributes = NoAttributes{};  ///< This shows which kind of attributes the operation has.
};

const OpInfo& info(Op op);
inline bool has_trait(Op op, Trait trait) { return (info(op).traits & trait) != 0; }
inline bool is_effect(Op op) { return has_trait(op, has_effect); }
inline bool is_reduction(Op op) { return op == Op::reduce || op == Op::nearest; }
inline bool is_load(Op op) { return has_trait(op, loads_column); }
inline bool is_exponential(Op op) { return has_trait(op, exponential); }
inline bool is_slow(Op op) { return has_trait(op, slow); }

}  // namespace pdsl::ir
