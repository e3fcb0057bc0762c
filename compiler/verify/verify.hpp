#pragma once

#include <functional>
#include <set>
#include <variant>

#include "compiler/verify/program.hpp"

namespace pdsl::verify {

/// An expression of the host's, such as a column of the log.
struct Query {
  syntax::SourcePtr source;
  std::size_t begin = 0;
  int type = -1;  ///< Evaluated for each particle of this type, or once.
  std::optional<Type> wanted = {};
  std::string advice = {};  ///< This tells whoever uses an unknown name what may be written there.
};

/// A length or a range of steps may be an expression of globals, so the verifier needs some values as it goes.
struct Calculator {
  using Given = std::variant<std::monostate, abi::Words, Query>;
  /// Gives the value of a constant expression, or the index of a global that it needs and that has none.
  std::function<std::variant<abi::Words, int>(const Program&, const Constants&, const Node&)> evaluate;
  /// Says what takes the place of a global's default, if anything does.
  std::function<Given(const abi::Variable&)> given = [](const abi::Variable& /*global*/) { return Given(); };
};

/// Checks names, types, exclusive mutability and the schedule. Throws a LocatedError with every independent error.
Program verify(syntax::Unit unit, int dimension, const Calculator& calculator);

/// Checks a query against a program, to which it adds its variables. Throws LocatedError.
Node verify_query(Program& program, const Query& query, const Calculator& calculator, std::string& warnings);

/// Checks an expression of one group of an interaction, whose members it may read. It may also read the variables that
/// are named here, and gives their indices. Throws LocatedError.
std::pair<Node, std::vector<int>> verify_group_query(Program& program, const Query& query, int interaction,
                                                     const std::vector<abi::Variable>& inputs,
                                                     const Calculator& calculator);

/// Throws LocatedError, at `where`, unless these updates can be made in one statement.
void verify_joint_update(Program& program, const std::vector<Selection>& parts, const Span& where);

/// Every update that a simulation makes.
std::set<Selection> updates_of(const Program& program, const Simulation& simulation);

/// Gives every node of one kind in a tree.
std::vector<const Node*> find_all(const Node& root, Node::Kind kind);

/// Says whether any node of a tree is of some sort.
bool has_node(const Node& root, bool (Node::*is_of_the_sort)() const);

}  // namespace pdsl::verify
