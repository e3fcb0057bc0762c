#pragma once
// A program as it was written. No name is resolved yet.

#include <optional>
#include <string>
#include <vector>

#include "compiler/syntax/source.hpp"
#include "runtime-core/abi/values.hpp"

namespace pdsl::syntax {

struct Name {
  std::string name;
  Span span;
};

/// An expression, a statement or a type. The comments give what `text`, `names` and `children` hold.
struct Node {
  enum class Kind {
    integer,      ///< `bits`
    real,         ///< `bits`
    name,         ///< text
    member,       ///< names: the member and its quantity
    index,        ///< children: array, index
    array,        ///< children: elements
    repeat,       ///< children: element, length
    look_up,      ///< children: an element of an array of tables, then its arguments
    unary,        ///< text: operator; children: operand
    binary,       ///< text: operator; children: operands
    call,         ///< names: function; children: arguments
    aggregate,    ///< names: reduction, then types or interactions; children: operands
    conditional,  ///< children: condition, block, and perhaps what follows `else`
    block,        ///< children: statements
    let,          ///< names: variable; children: value, and perhaps its type
    assign,       ///< text: operator; children: target, value
    loop,         ///< names: counter; children: first, end, block
    update,       ///< children: a `selection` for each interaction
    selection,    ///< names: interaction, and perhaps one of its quantities
    constrain,    ///< names: interaction; children: perhaps the time step
    callback,     ///< names: callback
    insert,       ///< names: particle type; children: block
    array_type,   ///< children: element type, length
  };
  Kind kind = Kind::block;
  Span span;
  std::string text = {};
  std::vector<Name> names = {};
  std::vector<Node> children = {};
  abi::Word bits = 0;
  int depth = 1;
};

struct Declaration {
  Name name;
  bool is_mutable = false;
  Node type;
};

struct Import {
  std::string path;  ///< This is a file's path, or the dotted name of a module of the library.
  bool is_library = false;
  Span span;
};

struct Global {
  Declaration declaration;
  std::optional<Node> value;
};

/// A `particle` or a `mesh`.
struct Particle {
  std::vector<Name> names;
  std::vector<Declaration> quantities;
};

struct Function {
  Name name;
  std::vector<Declaration> parameters;
  Node result;
  Node body;
};

struct Member {
  Name name;
  std::vector<Name> types;
};

struct WrittenTarget {
  bool negated = false;
  Name member;  ///< For a potential or a constraint, this is a role, such as `force`.
  Name quantity;
  int part = 0;  ///< So many commas come before it.
};

/// A `quantity`, a `potential` or a `constraint`.
struct Output {
  Name name;
  std::optional<Name> reduction;  ///< Only a quantity has this.
  std::vector<WrittenTarget> targets;
  Node body;
};

/// A `connect` or a `disconnect`.
struct GroupEvent {
  Span keyword;
  std::optional<Name> link;  ///< Only a `connect` names an interaction.
  std::vector<std::pair<Name, Node>> constants;
  Node condition;
};

struct Interaction {
  Name name;
  bool is_group = false;
  bool is_neighborhood = false;
  std::vector<Member> members;
  std::optional<Name> separation;
  std::optional<Name> distance;
  std::optional<Node> cutoff;
  std::vector<Name> exclusions;
  std::optional<Node> accuracy;        ///< Only a long-range interaction has this.
  std::vector<Declaration> constants;  ///< These are all the entries of `with`. One with `mut` is state.
  Node common;
  std::vector<Output> outputs;
  std::vector<Output> constraints;
  std::vector<GroupEvent> events;
};

struct Filter {
  std::vector<Name> types;  ///< A `global` filter has none.
  Span keyword;
  Node body;
  bool is_of_mesh = false;
};

struct StepBlock {
  enum class Kind { init, once, step };
  Kind kind = Kind::step;
  Span span;
  std::optional<Node> first = {};  ///< This is the one step of a `once`.
  std::optional<Node> end = {};
  std::optional<Node> stride = {};
  std::vector<Filter> filters = {};
};

struct Simulation {
  Name name;  ///< If it has no name, this is empty and points at the keyword.
  std::vector<StepBlock> blocks;
};

/// The items of a file and of all that it imports.
struct Unit {
  std::vector<SourcePtr> sources;
  std::vector<Span> imports_of_files;  ///< Each is a whole `import "…"`.
  std::vector<Global> globals;
  std::vector<Particle> particles;
  std::vector<Particle> meshes;
  std::vector<Function> functions;
  std::vector<Interaction> interactions;
  std::vector<Simulation> simulations;
};

}  // namespace pdsl::syntax
