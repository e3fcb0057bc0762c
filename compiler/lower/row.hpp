#pragma once

#include "compiler/lower/context.hpp"

namespace pdsl::lower {

/// What one row of a loop can see. Its participants are the particle itself, which is number 0, and then the members
/// that the row lists.
class Row {
 public:
  static constexpr int self = 0;

  /// Adds the loop to the builder's kernel.
  Row(Context& context, Builder& builder, const ir::Loop& loop)
      : context_(context), b_(builder), loop_(builder.kernel().loops.add(loop)) {}

  ir::LoopId loop() const { return loop_; }

  Value id(int participant);
  /// Gives the number of a listed member's particle type.
  Value type(int participant);
  Values quantity(int participant, const std::string& name, const abi::Type& type);
  Values separation(int from, int to);

 private:
  Value field(int participant, const plan::WantedField& wanted);
  Value own(Value value);
  Values position(int participant);

  Context& context_;
  Builder& b_;
  ir::LoopId loop_;
};

}  // namespace pdsl::lower
