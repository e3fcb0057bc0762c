#pragma once
// From verified trees to straight-line IR.

#include <set>

#include "compiler/lower/context.hpp"
#include "compiler/lower/draw_places.hpp"
#include "compiler/syntax/diagnostics.hpp"

namespace pdsl::lower {

/// Gives "file:line".
std::string origin_of(const syntax::Span& span);

/// Expands the code of one particle, or of none. Subclasses add what an interaction or a global filter can see.
class Expander {
 public:
  enum class Purpose {
    to_run,
    to_compare,  ///< The two orders of a symmetric table's indices then come out the same, and the code cannot be run.
  };

  /// `place` tells the random draws of this code from all others.
  Expander(Context& context, Builder& builder, abi::Word place, Purpose purpose = Purpose::to_run);
  virtual ~Expander() = default;

  /// Gives the elements of a node's value in row-major order, or none for a statement.
  Values expand(const Node& node);
  void define(int variable, const Values& value);
  /// Stores every quantity that was assigned.
  void store_quantities();
  void store_quantity(int quantity, const Values& value, const syntax::Span& where);
  /// Code expanded from now on counts only where `condition` holds.
  void assume(Value condition) { guard_ = condition; }

 protected:
  /// Expands a field, an id, a separation or a group constant.
  virtual Values member_value(const Node& node);
  virtual Values aggregate(const Node& node);
  /// Reads a variable from before an `update` or a `call`.
  virtual Values carried(int variable);
  virtual std::pair<Value, Value> drawing_ids();

  Values named(Values value, const std::string& name);
  /// Makes a named value of a type, from a function that takes the machine type and the number of an element.
  template <class Element>
  Values each_element(const abi::Type& type, const std::string& name, Element element) {
    Values result;
    for (int at = 0; at < type.size(); ++at) result.push_back(element(machine_type(type.scalar), at));
    return named(result, name);
  }
  Values& variable(int index);

  struct Variable {
    Values value;
    Value guard;  ///< The variable was declared under this condition.
  };

  Context& context_;
  Builder& b_;
  std::optional<int> type_;  ///< The code at hand is that of a particle of this type, if any.
  Value guard_;              ///< The code at hand counts only where this holds.
  abi::Word place_;
  std::map<int, Variable> variables_;
  std::map<int, Values> quantities_;
  std::map<int, Values> globals_;
  std::set<int> assigned_globals_;

 private:
  Values& quantity(int index);
  Values& global(int index);
  Values& storage(const Node& root);
  Values element(const Node& node);
  /// Gives the offset of a chain of indices in the value that it starts from.
  Value offset_of(const Node& node);
  /// Says whether `node` is T[i][j], and T is known to be T[j][i] there.
  bool is_in_symmetric_table(const Node& node) const;
  Values conditional(const Node& node);
  Values call(const Node& node);
  Values derivative(const Node& node);
  void assign(const Node& node);
  void loop(const Node& node);
  void spend(int operations, const syntax::Span& where);
  void fault_if(Value condition, const syntax::Span& where, const std::string& what, Value index = no_value);
  [[noreturn]] void refuse(const syntax::Span& where, std::string message, std::string_view help = {});

  // These are in expand_builtins.cpp.
  Values builtin(const Node& node);
  Value scalar_builtin(const Node& node, Value x, Value y);
  Value angle_of(Value rise, Value run);
  Values tensor_builtin(const Node& node, const Values& x, const Values& y);
  Value random(const Node& node);

  Purpose purpose_;
  std::map<int, syntax::Span> assigned_quantities_;
  std::set<int> differentiating_;  ///< `diff` must be able to follow the elements of these globals.
  std::vector<syntax::Span> calls_;
};

}  // namespace pdsl::lower
