#pragma once
// Turns the arrays and expressions that a host gives into the parts of edits. Each function throws UserError.

#include "host/engine/insertion.hpp"

namespace pdsl::host {

/// Gives new particles the next ids. Without a count, they are as many as the rows of an array, or else one.
Batch batch_of(Engine& engine, int type, const Values& quantities, std::optional<std::int64_t> count);

/// Takes one group, or a row for each.
Ids members_of(const Engine& engine, int interaction, const Array& members);
/// Gives the constants of so many groups, group by group. State that is not given starts at zero.
abi::Words constants_of(const abi::Interaction& interaction, const Values& given, std::int64_t count);

}  // namespace pdsl::host
