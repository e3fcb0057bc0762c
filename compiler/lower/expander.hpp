#pragma once
// From verified trees to straight-line IR.

#include <functional>
#include <set>

#include "compiler/ir/known_values.hpp"
#include "compiler/ir/repeat.hpp"
#include "compiler/lower/context.hpp"
#include "compiler/lower/draw_places.hpp"
#include "compiler/syntax/diagnostics.hpp"

namespace pdsl::lower {

/// Gives "file:line".
std::string origin_of(const syntax::Span& span);

/// A value that some code takes from the code round it, where the two end up in different kernels.
struct Capture {
  Node::Kind kind;                  ///< This is a variable, a global, or the kind of a reduction.
  int index;                        ///< A variable or a global has this.
  const Node* reduction = nullptr;  ///< A reduction has this.
  Values value = {};
};

/// Expands the code of one particle, or of none. Subclasses add what an interaction or a global filter can see.
class Expander {
 public:
  /// `place` tells the random draws of this code from all others.
  Expander(Context& context, Builder& builder, abi::Word place);
  virtual ~Expander() = default;

  /// Gives the elements of a node's value in row-major order, or none for a statement.
  Values expand(const Node& node);
  void define(int variable, const Values& value);
  /// Stores every quantity that was assigned.
  void store_quantities();
  void store_quantity(int quantity, const Values& value, const syntax::Span& where);
  /// Code expanded from now on counts only where `condition` holds.
  void assume(Value condition) { guard_ = condition; }
  /// Takes a captured value, which has been brought into this kernel.
  void adopt(const Capture& capture);

 protected:
  /// Expands a field, an id, a separation or a group constant.
  virtual Values member_value(const Node& node);
  /// Expands a reduction over particles, pairs, groups or neighbours.
  virtual Values aggregate(const Node& node);
  /// Expands what works on a whole mesh.
  virtual Values mesh_operation(const Node& node);
  /// Expands `insert`, `delete()`, `stop()` or `deform_box`.
  virtual void event(const Node& node);
  /// Reads a variable from before an `update` or a `call`.
  virtual Values carried(int variable);
  virtual std::pair<Value, Value> drawing_ids();
  /// Gives the squared cutoff if a value is the distance of a pair that has one.
  virtual std::optional<Value> squared_cutoff_if_distance(Value /*value*/) { return std::nullopt; }

  Values named(Values value, const std::string& name);
  /// Makes a named value of a type, from a function that takes the machine type and the number of an element.
  template <class Element>
  Values each_element(const abi::Type& type, const std::string& name, Element element) {
    Values result;
    for (int at = 0; at < type.size(); ++at) result.push_back(element(machine_type(type.scalar), at));
    return named(result, name);
  }
  Values& variable(int index);
  Values& quantity(int index);

  /// Expands what `code` takes from here: its outer variables, its reductions, and those that it reads of some globals.
  std::vector<Capture> captures_of(const Node& code, const std::function<bool(int global)>& is_captured);

  void fault_if(Value condition, const syntax::Span& where, const std::string& what, Value index = no_value);
  [[noreturn]] void refuse(const syntax::Span& where, std::string message, std::string_view help = {});

  struct Variable {
    Values value;
    Value guard;  ///< The variable was declared under this condition.
  };

  Context& context_;
  Builder& b_;
  std::optional<int> type_;  ///< The code at hand is that of a particle of this type, if any.
  Value guard_;              ///< The code at hand counts only where this holds.
  Value place_;
  std::map<int, Variable> variables_;
  std::map<int, Values> quantities_;
  std::map<int, Values> globals_;
  std::set<int> assigned_globals_;
  std::set<int> state_variables_;  ///< No derivative follows what is assigned to these.
  /// These elements of a new particle's quantities may have no value yet. Each is a quantity and an offset.
  std::set<std::pair<int, int>> unset_;
  double sign_of_wave_ = 1;  ///< With -1, `wave_vector()` gives that of the opposite mode.

 private:
  Values& global(int index);
  Values& storage(const Node& root);
  Values conditional(const Node& node);
  Values call(const Node& node);
  Values derivative(const Node& node);
  Value extended(Value place, Value branch) { return b_.make(Op::extend_place, {place, branch}); }
  void spend(std::int64_t operations, const syntax::Span& where);
  void require_value(const Node& root, int first, int count);

  /// What a chain of indices selects in the value that it starts from.
  struct Selected {
    struct Dimension {
      Value index;
      int length;
      int stride;
    };
    int first = 0;  ///< This is the offset that the known indices give.
    std::vector<Dimension> unknown = {};

    /// Gives the offsets that it may have, in the row-major order of the unknown indices.
    std::vector<int> offsets() const;
  };

  // These are in expand_elements.cpp.
  Selected selected_by(const Node& node);
  Values element(const Node& node);
  Value element_of(const Values& elements, const Selected& selected);
  void assign(const Node& node);

  // These are in expand_nodes.cpp.
  Values indices_of_node(int mesh);
  Value cells_along(int mesh, int edge);
  Values node_position(int mesh);
  Values wave_vector(int mesh);

  // This is in expand_tables.cpp.
  Value look_up(const Node& node, Value table, Value x);

  // These are in expand_loops.cpp.
  void loop(const Node& node);
  void turn(const Node& node, Value counter);
  static std::vector<const Node*> assigned_across_turns(const Node& node);
  bool try_as_repeat(const Node& node, std::int64_t first, std::int64_t end);
  bool suits_repeat(const ir::TrialTurn& trial, std::int64_t turns);
  std::optional<Values> close_repeat(ir::TrialTurn trial, std::int64_t first, std::int64_t end);

  // These are in expand_builtins.cpp.
  Values builtin(const Node& node);
  Value scalar_builtin(const Node& node, Value x, Value y);
  Value angle_of(Value rise, Value run);
  Values tensor_builtin(const Node& node, const Values& x, const Values& y);
  Value random(const Node& node);

  ir::KnownValues known_;
  std::map<Values, Value> arrays_;
  std::map<const Node*, Values> adopted_reductions_;
  std::int64_t turns_around_ = 1;  ///< The code at hand runs so many times in loops that are not unrolled.
  std::map<int, syntax::Span> assigned_quantities_;
  std::vector<syntax::Span> calls_;
};

}  // namespace pdsl::lower
