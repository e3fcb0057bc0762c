#pragma once
// The statements that a kernel must have on any target. A dialect puts them in order, with the values that they need.

#include <functional>

#include "compiler/ir/scopes.hpp"

namespace pdsl::emit {

using ir::Value;
using ir::Values;

struct Compute {
  Value value;
};

/// Adds a row's term to a reduction.
struct Accumulate {
  Value reduce;
};

/// Notes that a check has failed in a row. The report comes after the loop, since a call would spill its registers.
struct NoteFailure {
  Value check;
};

/// Stores one plane of a record whole, for the `publish` or `contribute` instructions of its fields.
struct StorePlane {
  int plane;
  Values stores;
};

/// Does any other effect.
struct DoEffect {
  Value effect;
};

using Statement = std::variant<Compute, Accumulate, NoteFailure, StorePlane, DoEffect>;
using Statements = std::vector<Statement>;

/// Gives what a loop does with each row: its checks, its reductions and its other effects.
Statements results_of(const ir::Kernel& kernel, const ir::Scopes& scopes, ir::LoopId loop);
/// Gives the values that a statement uses.
Values inputs_of(const ir::Kernel& kernel, const Statement& statement);

/// Gives the effects outside the loops. They must come after all loads, and so after all their inputs.
Statements effects_of(const ir::Kernel& kernel, const ir::Scopes& scopes);
Values inputs_of_effects(const ir::Kernel& kernel, const ir::Scopes& scopes);

/// A loop that has others inside it is a nest.
bool has_inner_loops(const ir::Kernel& kernel, ir::LoopId loop);
/// Gives the values from outside that a nest uses.
Values inputs_of_nest(const ir::Kernel& kernel, const ir::Scopes& scopes, ir::LoopId loop);

/// Says whether a value is written out wherever it is used, and so needs no statement. A sign then costs nothing.
inline bool is_inline(const ir::Instruction& one) { return one.op == ir::Op::constant || one.op == ir::Op::negate; }
/// Looks through any negations.
Value without_sign(const ir::Kernel& kernel, Value value);

/// Orders a kernel's values so that each comes when it is first needed. Few are then held across a loop.
class FirstUse {
 public:
  explicit FirstUse(const ir::Kernel& kernel) : kernel_(kernel), is_at_hand_(kernel.code.size()) {}

  /// Gives the values that `root` needs and that are not at hand, each after its arguments, and takes them to be at
  /// hand from now on. It does not look into the arguments of a value for which `needs_no_arguments` holds.
  Values take(Value root, const std::function<bool(Value)>& needs_no_arguments = {});
  void set_at_hand(Value value, bool is_at_hand) { is_at_hand_[value] = is_at_hand; }

 private:
  const ir::Kernel& kernel_;
  std::vector<bool> is_at_hand_;
};

}  // namespace pdsl::emit
