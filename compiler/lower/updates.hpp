#pragma once

#include "compiler/lower/whole_groups.hpp"

namespace pdsl::lower {

/// Makes the kernel in which a particle of `type` gathers what it gets from every pair or group that it is in.
///
/// The quantities in `begun_targets` already hold part of a joint update. The other targets start afresh, and are added
/// to that set. With `whole`, the contributions have been computed and need only be fetched.
Kernel build_update(Context& context, const verify::Selection& selection, int type, std::set<int>& begun_targets,
                    const std::optional<WholeGroups>& whole);

}  // namespace pdsl::lower
