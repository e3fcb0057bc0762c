#pragma once

#include <functional>

#include "compiler/syntax/ast.hpp"

namespace pdsl::syntax {

/// Gives the source with a key, which is a path from the model's folder, or throws std::runtime_error with the cause.
using SourceReader = std::function<Source(const std::string& key)>;

/// Parses a model and, once each, all that it imports. Throws LocatedError.
Unit parse_with_imports(Source model, const SourceReader& read);

/// Gives the names of the standard library's modules, such as "std.pair".
std::vector<std::string> library_modules();

}  // namespace pdsl::syntax
