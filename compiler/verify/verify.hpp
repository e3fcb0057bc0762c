#pragma once

#include <set>

#include "compiler/verify/program.hpp"

namespace pdsl::verify {

/// Checks names, types, exclusive mutability and the schedule. Throws a LocatedError with every independent error.
Program verify(syntax::Unit unit, int dimension);

/// An expression of the host's, such as a column of the log.
struct Query {
  syntax::SourcePtr source;
  std::size_t begin = 0;
  int type = -1;  ///< Evaluated for each particle of this type, or once.
  std::optional<Type> wanted = {};
  std::string advice = {};  ///< This tells whoever uses an unknown name what may be written there.
};

/// Checks a query against a program, to which it adds its variables. Throws LocatedError.
Node verify_query(Program& program, const Query& query, std::string& warnings);

/// Every update that a simulation makes.
std::set<Selection> updates_of(const Program& program, const Simulation& simulation);

/// Gives every node of one kind in a tree.
std::vector<const Node*> find_all(const Node& root, Node::Kind kind);

}  // namespace pdsl::verify
