#pragma once
// The words for the IR's parts, which the text of a plan uses too.

#include "compiler/ir/kernel.hpp"

namespace pdsl::ir {

std::string_view name_of(MachineType type);
std::string_view name_of(abi::Reducer reducer);
/// Gives a hidden column's name, or a quantity's number.
std::string name_of(abi::Column column);

/// Gives a hash that stands for many words in a name or in a listing.
abi::Word digest(const abi::Words& words);
abi::Word digest(const KnownColumns& known);

}  // namespace pdsl::ir
