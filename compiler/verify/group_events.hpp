#pragma once

#include "compiler/verify/checker.hpp"

namespace pdsl::verify {

/// Checks a `connect` or a `disconnect`, with the checker of its interaction's body, and adds it to that interaction.
/// All interactions must have their members and constants by now.
void check_group_event(Session& session, Checker& checker, const syntax::GroupEvent& source, Interaction& interaction);

/// Says whether particles of two types can be the members of a group, in this order.
bool suits_link(const Interaction& link, int first_type, int second_type);

}  // namespace pdsl::verify
