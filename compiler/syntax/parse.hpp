#pragma once

#include "compiler/syntax/ast.hpp"
#include "compiler/syntax/diagnostics.hpp"

namespace pdsl::syntax {

/// Adds the items of one file to `unit`, and returns what it imports. A bad item is reported and left out.
std::vector<Import> parse_file(const Source& source, Unit& unit, Diagnostics& diagnostics);

/// Parses the source from byte `begin` on as one expression, or throws LocatedError.
Node parse_expression(const Source& source, std::size_t begin);

}  // namespace pdsl::syntax
