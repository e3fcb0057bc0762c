#pragma once
// From verified trees to straight-line IR.

#include <set>

#include "compiler/ir/builder.hpp"
#include "compiler/ir/program.hpp"
#include "compiler/syntax/diagnostics.hpp"

namespace pdsl::ir {

using verify::Node;

/// What all the kernels of a program are built from and into.
struct Context {
  const verify::Program& source;
  const Constants& constants;
  Program& program;
  int spent = 0;  ///< Toward limits::expansion.

  abi::Description& description() const { return program.description; }
};

/// "file:line"
std::string origin_of(const syntax::Span& span);

/// Names a place in the expanded program by the way to it. Random draws are functions of this.
abi::Word extend_place(abi::Word place, abi::Word turn);

/// Expands the code of one particle, or of none. Subclasses add what an interaction or a global filter can see.
class Expander {
 public:
  Expander(Context& context, Builder& builder, abi::Word place);
  virtual ~Expander() = default;

  /// The elements of a node's value in row-major order, or none for a statement.
  Values expand(const Node& node);
  void define(int variable, const Values& value);
  /// Stores every quantity that was assigned.
  void store_quantities();
  void store_quantity(int quantity, const Values& value, const syntax::Span& where);
  /// Code expanded from now on counts only where `condition` holds.
  void assume(Value condition) { guard_ = condition; }

 protected:
  virtual Values member_value(const Node& node);  ///< A field, id, separation or group constant.
  virtual Values aggregate(const Node& node);
  virtual Values carried(int variable);  ///< One from before an `update` or a `call`.
  virtual std::pair<Value, Value> drawing_ids();

  Values named(Values value, const std::string& name);
  Values leaves(Op op, const abi::Type& type, int a, bool steps_a, const std::string& name);
  Values& variable(int index);

  struct Variable {
    Values value;
    Value guard;  ///< Under which it was declared.
  };

  Context& context_;
  Builder& b_;
  int type_;
  Value guard_;
  abi::Word place_;
  std::map<int, Variable> variables_;
  std::map<int, Values> quantities_;
  std::map<int, Values> globals_;
  std::set<int> assigned_globals_;
  /// The code is never run, only compared. The two orders of a symmetric table's indices then come out the same.
  bool is_for_comparing_ = false;

 private:
  Values& quantity(int index);
  Values& global(int index);
  Values& storage(const Node& root);
  Values element(const Node& node);
  /// The offset of a chain of indices in the value that it starts from.
  Value offset_of(const Node& node);
  /// Whether `node` is T[i][j], and T is known to be T[j][i] there.
  bool is_in_symmetric_table(const Node& node) const;
  Values conditional(const Node& node);
  Values call(const Node& node);
  Values derivative(const Node& node);
  void assign(const Node& node);
  void loop(const Node& node);
  void spend(int operations, const syntax::Span& where);
  void fault_if(Value condition, const syntax::Span& where, const std::string& what, Value index = no_value);
  [[noreturn]] void refuse(const syntax::Span& where, std::string message, std::string_view help = {});

  // expand_builtins.cpp
  Values builtin(const Node& node);
  Value scalar_builtin(const Node& node, Value x, Value y);
  Value angle_of(Value rise, Value run);
  Values tensor_builtin(const Node& node, const Values& x, const Values& y);
  Value random(const Node& node);

  std::map<int, syntax::Span> assigned_quantities_;
  std::set<int> differentiating_;  ///< Globals whose elements `diff` must be able to follow.
  std::vector<syntax::Span> calls_;
};

}  // namespace pdsl::ir
