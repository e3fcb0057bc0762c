#pragma once
// A long `for` loop is one instruction, `repeat`, whose body is a kernel of its own. Its arguments are the first values
// of what is carried from turn to turn, and then the parameters, which are the same in every turn. The body reads them
// with `carried` and `parameter`, and has `pass_on` as its only effect. So to every pass a loop is a slow function.

#include "compiler/ir/builder.hpp"

namespace pdsl::ir {

/// One turn of a loop, written into a kernel with placeholders for what differs from turn to turn.
struct TrialTurn {
  struct Carried {
    Value first;
    Value placeholder;
    Value next = no_value;
  };
  Value counter;  ///< This placeholder is the turn's first instruction.
  std::vector<Carried> carried = {};
};

/// Says for each value from `turn.counter` on whether it belongs in the body, and cannot be computed before the loop.
std::vector<bool> differs_by_turn(const Kernel& kernel, const TrialTurn& turn);

/// Makes the `repeat` for the turns from `first` up to `end`. What the trial has left in the kernel is then dead.
Instruction outline(const Kernel& kernel, const TrialTurn& turn, std::int64_t first, std::int64_t end);

/// A `repeat` that also carries the derivatives of its values by some of its arguments, in forward mode.
class TangentLoop {
 public:
  /// `by` lists places among the repeat's arguments.
  TangentLoop(Builder& b, const Instruction& repeat, const std::vector<int>& by);

  /// Gives the derivative of a word of the repeat by the argument at `by[direction]`.
  Value slope(Builder& b, Component word, int direction) const {
    return b.word(MachineType::f64, loop_, {tangent_of_.at({word.index, direction})});
  }

 private:
  std::map<std::pair<int, int>, int> tangent_of_;
  Value loop_;
};

}  // namespace pdsl::ir
