#pragma once

#include "compiler/verify/checker.hpp"

namespace pdsl::verify {

/// Gives the interaction its cutoff, and any sizes in it. `in_body` is the checker of the interaction's body.
void check_cutoff(Session& session, Checker& in_body, const syntax::Node& source, Interaction& interaction);

}  // namespace pdsl::verify
