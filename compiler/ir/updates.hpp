#pragma once

#include "compiler/ir/whole_groups.hpp"

namespace pdsl::ir {

/// What a particle of `type` computes for an update: its own share of every pair or group that it is in. Quantities in
/// `begun` already hold part of a joint update; the rest of the targets start afresh, and are added to it. With
/// `whole`, the shares have been computed and need only be fetched.
Kernel build_update(Context& context, const verify::Selection& selection, int type, std::set<int>& begun,
                    const std::optional<WholeGroups>& whole);

}  // namespace pdsl::ir
