#pragma once

#include "compiler/verify/checker.hpp"

namespace pdsl::verify {

/// Adds the unit's interactions to the program: members, bodies, targets and exclusive mutability.
void check_interactions(Session& session);

/// Checks that the parts of one `update` can run together on a type.
void check_joint_update(Session& session, const std::vector<Selection>& parts, const Span& statement);

/// Reports what makes `node` vary during a run. `what` names it in the message.
bool require_constant(Session& session, const Node& node, std::string_view what);

}  // namespace pdsl::verify
