#pragma once

#include "compiler/verify/checker.hpp"

namespace pdsl::verify {

/// Checks a `quantity` or a `potential`, and adds it and its targets to the interaction.
void check_output(Session& session, Checker& checker, const syntax::Output& source,
                  const std::vector<syntax::Name>& members, Interaction& interaction);

}  // namespace pdsl::verify
