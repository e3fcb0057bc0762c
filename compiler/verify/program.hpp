#pragma once
// A verified program: every name is resolved, every value typed, and every conversion written out.

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <span>

#include "compiler/syntax/ast.hpp"
#include "compiler/verify/builtins.hpp"
#include "runtime-core/abi/range.hpp"
#include "runtime-core/abi/state_layout.hpp"

namespace pdsl::verify {

using abi::Scalar;
using abi::Type;
using syntax::Span;

/// An expression, or a statement, which has no value.
struct Node {
  enum class Kind {
    error,           ///< This has been reported, and is never in a finished program.
    constant,        ///< Its value is in `bits`.
    variable,        ///< This is the program's variable number `index`.
    global,          ///< This is global number `index`.
    quantity,        ///< This is quantity number `index` of the type at hand.
    field,           ///< This is the quantity `name` of member `index`.
    id,              ///< This is the id of member `index`, or with -1 of the particle at hand.
    separation,      ///< This runs from member `index` to member `other`.
    distance,        ///< This is from the centre of a neighborhood to member `index`.
    group_constant,  ///< This is entry number `index` of the interaction's `with`.
    array,           ///< The children are the elements, or one value that all of them have.
    element,         ///< The children are an array and an index.
    to_real,
    builtin,      ///< This calls `builtin`. A random draw is number `other` of its kind in its scope.
    call,         ///< This calls function `index`, and is call number `other` in its scope.
    conditional,  ///< The children are a condition and two blocks.
    block,        ///< The last child gives the value, if there is one.
    aggregate,    ///< This applies `reducer` to the child, over the particles of type `index`.
    survey,       ///< This does so over the pairs or the groups of interaction `index`.
    neighbors,    ///< This does so over the neighbours that member `index` of a neighborhood ranges over.
    count,        ///< This counts the particles of type `index`.
    group_count,  ///< This counts the groups of interaction `index`.
    derivative,   ///< The children are a value and what it is differentiated by.
    let,          ///< This defines variable `index` as the child.
    assign,       ///< The children are a target and a value.
    loop,         ///< Variable `index` counts. The children are the first number, the end and a block.
    insert,       ///< This asks for a particle of type `index`, on which the child, a block, is to run.
    remove,       ///< This is `delete()`.
    stop,
    deform,  ///< This maps the box by the child, which is a scalar, a diagonal or a matrix.
    // In all of these, `index` is the mesh.
    laplacian,
    gradient,
    convolve,  ///< The children are the values and the factor of each mode.
    density,   ///< This spreads the child from the particles of type `other`.
    sample,    ///< The child is a quantity of the mesh.
    node_position,
    wave_vector,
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
  /// With bins, an aggregate or a survey is a histogram. Its children are then an array of the value and of any weight,
  /// and the two ends of the range.
  int bins = 0;

  bool failed() const { return kind == Kind::error; }
  bool is_reduction() const {
    return kind == Kind::aggregate || kind == Kind::survey || kind == Kind::count || kind == Kind::group_count;
  }
  bool is_over_neighbors() const { return kind == Kind::neighbors; }
  bool is_mesh_operation() const {
    return kind == Kind::laplacian || kind == Kind::gradient || kind == Kind::convolve || kind == Kind::density ||
           kind == Kind::sample;
  }
  /// Gives the particle type or the mesh whose quantities the children read, if that is not the one at hand.
  std::optional<int> subject() const {
    if (kind == Kind::density) return other;
    const bool has_one = kind == Kind::aggregate || kind == Kind::insert || kind == Kind::sample;
    return has_one ? std::optional(index) : std::nullopt;
  }
  /// Says whether it takes more than the arithmetic of one kernel.
  bool needs_plan_steps() const {
    return kind == Kind::aggregate || kind == Kind::survey || kind == Kind::insert || kind == Kind::remove ||
           kind == Kind::stop || kind == Kind::deform || is_mesh_operation();
  }
};

struct Global : abi::Variable {
  Span span;
  std::optional<Node> value;
};

struct ParticleType : abi::ParticleType {
  Span span;
  std::vector<Span> quantity_spans;
  bool is_mesh = false;
};

struct Function {
  std::string name;
  Span span;
  std::vector<int> parameters;  ///< These are indices of variables.
  Type result;
  Node body;
  std::optional<Span> draw;  ///< It draws a random number here, if it does anywhere.
  int depth = 0;             ///< Its expressions are nested so deeply, with calls inlined.
};

struct OutputTarget {
  enum class Role { value, force, energy, virial, torque };
  int member = 0;
  std::string quantity;
  Span span;
  Type type;
  bool negated = false;
  int part = -1;  ///< It gets this element of the value, or with -1 all of them.
  Role role = Role::value;
  abi::Variable orientation = {};  ///< A torque is the derivative by a turn of this quantity of the member.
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
  int output = -1;        ///< The access is in this output, or with -1 in `common` or the header.
  bool measured = false;  ///< This is set where a position is read to measure a distance.
};

/// A `connect` in a pair interaction.
struct Connection {
  int link = 0;  ///< This is the interaction that gets the groups.
  Node condition;
  std::vector<Node> constants;  ///< These are in the order of that interaction's.
};

/// The quantities have the same names in all types of the members.
struct Constraint {
  Span span;
  Node length;
  std::string velocity;
  std::optional<std::string> mass = {};
  std::optional<abi::Variable> virial = {};
};

struct Interaction : abi::Interaction {
  Span span;
  int separation = -1;  ///< These are the variables that hold a pair's separation and distance.
  int distance = -1;
  std::map<int, int> separations;  ///< In a neighborhood, each member has such a variable of its own.
  std::optional<Node> cutoff;      ///< Of a cutoff by size, this is the constant that is added.
  std::vector<int> exclusions;
  std::optional<Node> accuracy;  ///< A long-range interaction has this, and one output, which is a potential.
  std::optional<Constraint> constraint;
  std::map<int, int> state;  ///< Each `mut` entry of `with` is a variable in the body.
  Node common;
  std::vector<Output> outputs;
  // Only an update of the whole interaction has these two. In `reads` they count as the output after the last.
  std::vector<Connection> connections;
  std::vector<Node> disconnections;  ///< Each is a condition.
  std::vector<Access> reads;
  std::vector<Access> writes;

  /// Gives every type that takes part, in order.
  std::vector<int> types() const;
  /// Says whether it is over the pairs within one distance, and keeps nothing with them.
  bool has_plain_pairs() const { return cutoff && !is_neighborhood && !is_by_size() && !has_state(); }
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
  enum class Kind { update, constrain, call, global };
  Kind kind = Kind::update;
  std::string name;  ///< Messages use this name.
  std::vector<int> parties;
  Selection selection = {};
  std::string callback = {};
  std::optional<Node> time_step = {};  ///< A `constrain` may have this.
};

struct Arrival {
  int barrier = 0;
  Span span;
};

/// A straight-line segment of a filter: statements, and then the `update` or `call` that ends them, if any.
struct Segment {
  Node statements;
  std::vector<Arrival> arrivals;
  int order = 0;  ///< This is the statements' place in the source. Arrival k has order + 1 + k.
};

/// What one type does in one `particle` filter, or the body of a `mesh` or a `global` one.
struct Filter {
  int type = -1;
  int barrier = -1;  ///< A `mesh` or a `global` filter is a barrier for all.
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

/// Each global has its value here, if that is known.
using Constants = std::vector<std::optional<abi::Words>>;

struct Program {
  std::shared_ptr<const syntax::Unit> unit;
  int dimension = 3;
  std::vector<Global> globals;
  std::vector<ParticleType> types;  ///< The meshes come last.
  /// These are in the unit's order. A library's are checked when they are first called.
  std::vector<std::optional<Function>> functions;
  std::vector<abi::Variable> variables;
  std::vector<Interaction> interactions;
  std::vector<Barrier> barriers;
  std::vector<Simulation> simulations;
  /// Lengths and ranges of steps were worked out from these values of globals, which therefore cannot change.
  std::map<int, abi::Words> premises;
  /// Some `diff` is by each of these variables, quantities and globals.
  std::set<std::pair<Node::Kind, int>> differentiated;
  std::string warnings;

  /// Each type is a party, and the `global` filters are the last one.
  int party_count() const { return static_cast<int>(types.size()) + 1; }
  std::span<const ParticleType> particle_types() const {
    return {types.begin(), std::ranges::find_if(types, &ParticleType::is_mesh)};
  }
  std::span<const ParticleType> meshes() const { return std::span(types).subspan(particle_types().size()); }
  Type vector_type() const { return {Scalar::real, {dimension}}; }

  /// Gives the name as it is written after `update`.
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
