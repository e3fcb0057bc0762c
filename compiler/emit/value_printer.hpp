#pragma once

#include <set>
#include <span>

#include "compiler/emit/lines.hpp"
#include "compiler/emit/statements.hpp"
#include "compiler/plan/plan.hpp"

namespace pdsl::emit {

/// Spells a kernel's values and statements. The code has `self` for the particle, `launch`, and in a loop `row`.
///
/// It prints one row of a loop at a time. A dialect that prints several at once overrides the virtual functions.
class ValuePrinter {
 public:
  ValuePrinter(const plan::Plan& plan, const ir::Kernel& kernel) : plan_(plan), kernel_(kernel), scopes_(kernel) {}
  virtual ~ValuePrinter() = default;

  /// Gives the variable that holds a value.
  std::string variable(Value value) const;
  /// Gives the way in which the line at hand refers to a value.
  virtual std::string name(Value value) const;
  virtual std::string type_of(Value value) const;
  std::string argument(const abi::Binding& binding) const;

  /// Gives the type with which a loop goes through its list.
  std::string rows_type(ir::LoopId loop) const;
  std::string list(ir::LoopId loop) const;
  std::string records(ir::LoopId loop) const;
  /// Gives a comment that names a loop's interaction.
  std::string heading(ir::LoopId loop) const;

  /// Defines the values that are the same for all particles, and the generators of random numbers.
  Lines uniform(const Values& values) const;
  /// Prints a statement. In a loop, the first field of each plane brings the load of that plane with it.
  Lines statement(const Statement& statement);
  /// Forgets which planes have been loaded.
  void begin_loop() { loaded_planes_.clear(); }

  /// Declares what a statement of a loop keeps from row to row. A reduction starts from `start`.
  std::string declare(Accumulate sum, const std::string& start) const;
  std::string declare(NoteFailure note) const;
  /// A float loop reduces a stretch of its rows in floats, and then joins those to the totals, which are doubles.
  /// This puts that round the lines for such a stretch.
  Lines in_parts(ir::LoopId loop, const Lines& rows) const;
  /// Reports, after the loop, what a check has noted.
  std::string report(NoteFailure note) const;
  /// Applies a reduction's reducer to two expressions.
  std::string combined(Value reduce, const std::string& x, const std::string& y) const;
  /// Gives the counter from which a draw starts.
  std::string counter_of(Value draw) const;

  // These are in nests.cpp.
  /// Declares `kept_rows`, in which a neighborhood's first loop leaves the rows for the others.
  std::string declare_kept_rows(ir::LoopId first) const;
  /// Prints a loop with the loops inside it, a row at a time. Its inputs must be at hand.
  Lines nest(ir::LoopId loop);

 protected:
  /// Gives the row at hand, from which a value of this type comes.
  virtual std::string row(abi::MachineType /*type*/) const { return "row"; }
  /// Gives the way in which the line at hand refers to a variable of the row.
  virtual std::string in_row(const std::string& variable) const { return variable; }
  virtual std::string define(std::string_view type, std::string_view variable, std::string_view value) const;
  virtual Lines compute(Value value);
  virtual std::string store_contributions(ir::LoopId loop, const std::string& record) const;

  std::string expression(Value value) const;
  /// Loads the plane that a value is a field of, unless that has been done.
  Lines load_plane_for(Value value);
  virtual std::string define_plane(abi::MachineType type, const std::string& variable, const std::string& value) const;
  virtual std::string plane_in_row(abi::MachineType /*type*/, const std::string& variable) const {
    return in_row(variable);
  }
  /// Spells a test that is known before a loop, and that seldom holds. A dialect may make a loop that takes it to fail.
  virtual std::string seldom(const std::string& test) const { return test; }
  /// Gives the type in which a statement of a loop takes each row.
  abi::MachineType type_in_rows(Value result) const;

  const plan::Plan& plan_;
  const ir::Kernel& kernel_;
  const ir::Scopes scopes_;

 private:
  struct NestUnderWay;
  Lines loop_in_nest(ir::LoopId loop, NestUnderWay& nest);
  /// Gives the row at hand of a loop, which may be one inside another.
  std::string row_of(ir::LoopId loop) const;
  std::string words_of(std::span<const Value> values) const;
  std::string own_argument(Value value) const;
  std::string may_have_guide(Value guide) const;
  std::string arithmetic(Value value) const;
  std::string call_of_loop(const ir::Instruction& repeat) const;
  std::optional<Value> length_checked_by(Value check) const;
  std::string row_value(Value value) const;
  bool is_separation(Value value) const;
  Values float_reductions(ir::LoopId loop) const;
  Lines join_parts(ir::LoopId loop) const;
  std::string accumulate(Value reduce) const;
  std::string only_if_it_can_fail(Value check) const;
  std::string note_failure(Value check) const;
  std::string store_plane(const StorePlane& store) const;
  std::string effect(Value value) const;

  std::set<std::string> loaded_planes_;
};

}  // namespace pdsl::emit
