#pragma once
// A verified program: every name is resolved, every value typed, and every conversion written out.

#include <optional>
#include <span>

#include "compiler/syntax/ast.hpp"
#include "compiler/verify/builtins.hpp"
#include "runtime-core/abi/state_layout.hpp"

namespace pdsl::verify {

using abi::Scalar;
using abi::Type;
using syntax::Span;

/// An expression, or a statement, which has no value.
struct Node {
  enum class Kind {
    error,           ///< Already reported; never in a finished program.
    constant,        ///< `bits`
    variable,        ///< `index` among the program's
    global,          ///< `index`
    quantity,        ///< `index` in the type at hand
    field,           ///< Quantity `name` of member `index`.
    id,              ///< Of member `index`, or -1 for the particle at hand.
    separation,      ///< From member `index` to member `other`.
    group_constant,  ///< `index`
    array,
    element,  ///< children: array, index
    to_real,
    builtin,      ///< `builtin`. A draw is the `other`th of its kind in its scope.
    call,         ///< Function `index`, the `other`th call in its scope.
    conditional,  ///< children: condition, block, block
    block,        ///< The last child gives the value, if there is one.
    aggregate,    ///< `reducer` of the child over type `index`.
    count,        ///< Of type `index`.
    derivative,   ///< children: value, and what it is differentiated by
    let,          ///< Variable `index`; children: value
    assign,       ///< children: target, value
    loop,         ///< Counter `index`; children: first, end, block
  };
  Kind kind = Kind::error;
  Span span = {};
  Type type = {};
  std::vector<Node> children = {};
  int index = 0;
  int other = 0;
  std::string name = {};
  abi::Word bits = 0;
  Builtin builtin = Builtin::add;
  abi::Reducer reducer = abi::Reducer::sum;
  bool has_value = true;

  bool failed() const { return kind == Kind::error; }
};

struct Global : abi::Variable {
  Span span;
  std::optional<Node> value;
};

struct ParticleType : abi::ParticleType {
  Span span;
  std::vector<Span> quantity_spans;
};

struct Function {
  std::string name;
  Span span;
  std::vector<int> parameters;  ///< Variables.
  Type result;
  Node body;
  std::optional<Span> draw;  ///< A place where it takes a random number.
  int depth = 0;             ///< Of its expressions, with calls inlined.
};

struct OutputTarget {
  enum class Role { value, force, energy, virial };
  int member = 0;
  std::string quantity;
  Span span;
  Type type;
  bool negated = false;
  int part = -1;  ///< The element of the value that it gets, or -1 for all.
  Role role = Role::value;
};

struct Output {
  std::string name;
  Span span;
  bool is_potential = false;
  abi::Reducer reducer = abi::Reducer::sum;
  std::vector<OutputTarget> targets;
  Node value;
};

/// A quantity that an interaction reads or writes.
struct Access {
  abi::QuantityRef what;
  Span span;
  int output = -1;        ///< Or -1 in `common` and the header.
  bool measured = false;  ///< Read by measuring a distance.
};

struct Interaction : abi::Interaction {
  Span span;
  int separation = -1;  ///< A pair's variables.
  int distance = -1;
  std::optional<Node> cutoff;
  std::vector<int> exclusions;
  Node common;
  std::vector<Output> outputs;
  std::vector<Access> reads;
  std::vector<Access> writes;

  /// Every type that takes part, in order.
  std::vector<int> types() const;
};

/// An interaction, or one output of it.
struct Selection {
  int interaction = 0;
  int output = -1;
  bool includes(int index) const { return output < 0 || index < 0 || output == index; }
  auto operator<=>(const Selection&) const = default;
};

/// A point at which parties wait for one another. A party is a particle type, or the `global` filters.
struct Barrier {
  enum class Kind { update, call, global };
  Kind kind = Kind::update;
  std::string name;  ///< As a message would name it.
  std::vector<int> parties;
  Selection selection = {};
  std::string callback = {};
};

struct Arrival {
  int barrier = 0;
  Span span;
};

/// A straight-line segment of a filter: statements, and then the `update` or `call` that ends them, if any.
struct Segment {
  Node statements;
  std::vector<Arrival> arrivals;
  int order = 0;  ///< Of the statements in the source. Arrival k has order + 1 + k.
};

/// What one type does in one `particle` filter, or the body of a `global` one.
struct Filter {
  int type = -1;
  int barrier = -1;  ///< Of a `global` filter.
  Span span;
  std::vector<Segment> segments;
};

struct StepBlock {
  abi::Range range;
  bool is_init = false;
  Span span;
  std::vector<Filter> filters;
};

struct Simulation {
  std::string name;
  Span span;
  std::vector<StepBlock> blocks;
};

struct Program {
  std::shared_ptr<const syntax::Unit> unit;
  int dimension = 3;
  std::vector<Global> globals;
  std::vector<ParticleType> types;
  std::vector<std::optional<Function>> functions;  ///< As in the unit. A library's are checked when first called.
  std::vector<abi::Variable> variables;
  std::vector<Interaction> interactions;
  std::vector<Barrier> barriers;
  std::vector<Simulation> simulations;
  std::string warnings;

  /// Each type is a party, and the `global` filters are the last one.
  int party_count() const { return static_cast<int>(types.size()) + 1; }
  Type vector_type() const { return {Scalar::real, {dimension}}; }

  /// As it is written after `update`.
  std::string name_of(const Selection& selection) const {
    const Interaction& interaction = interactions[selection.interaction];
    return interaction.name + (selection.output < 0 ? "" : "." + interaction.outputs[selection.output].name);
  }
  std::span<const Output> outputs_of(const Selection& selection) const {
    const std::span<const Output> all = interactions[selection.interaction].outputs;
    return selection.output < 0 ? all : all.subspan(selection.output, 1);
  }
};

}  // namespace pdsl::verify
