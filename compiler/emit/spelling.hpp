#pragma once
// The C++ for single types, values, operations and names.

#include "compiler/ir/kernel.hpp"

namespace pdsl::emit {

const char* type_name(ir::Scalar type);
std::string literal(ir::Scalar type, abi::Word bits);

// Memory holds words, which the preludes move as Reals.
std::string from_word(ir::Scalar type, const std::string& word);
std::string to_word(ir::Scalar type, const std::string& value);

/// A pure operation, with {0}, {1} and {2} for its arguments. Empty if it is a call under the IR's name.
std::string_view spelling(ir::Op op, ir::Scalar type);

/// Text of the user's, cut down to what can stand in a C++ name.
std::string identifier(std::string_view text);

}  // namespace pdsl::emit
