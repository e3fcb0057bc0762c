#pragma once

#include "compiler/ir/expander.hpp"

namespace pdsl::ir {

/// What a particle of `type` computes for an update: its own share of every pair or group that it is in. Quantities in
/// `begun` already hold part of a joint update; the rest of the targets start afresh, and are added to it.
Kernel build_update(Context& context, const verify::Selection& selection, int type, std::set<int>& begun);

}  // namespace pdsl::ir
