#pragma once
// The C++ for single types, values, operations and names.

#include "compiler/ir/kernel.hpp"

namespace pdsl::emit {

/// Gives what the prelude adds to the names of types and functions for this width.
const char* width_of(ir::MachineType type);
std::string type_name(ir::MachineType type);
std::string literal(ir::MachineType type, abi::Word bits);

// Memory holds words, which the preludes move as Reals.
std::string from_word(ir::MachineType type, const std::string& word);
std::string to_word(ir::MachineType type, const std::string& value);

/// Spells a pure operation, with {0}, {1} and {2} for its arguments. It gives nothing if that is a plain call.
std::string_view spelling(ir::Op op, ir::MachineType type);

/// Cuts a text of the user's down to what can stand in a C++ name.
std::string identifier(std::string_view text);

}  // namespace pdsl::emit
