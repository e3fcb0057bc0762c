#pragma once
// The code with which kernels ask for events. runtime-core/abi/events.hpp says what their records hold.

#include <optional>

#include "compiler/lower/expander.hpp"
#include "compiler/lower/whole_groups.hpp"

namespace pdsl::lower {

/// Gives the list of a need's name, which is added if it is new.
abi::RequestListId request_list(Context& context, const abi::RequestNeed& need);

/// Asks for an event where a condition holds, and makes room in the list for that.
void request(Context& context, Builder& b, abi::RequestListId list, Value is_wanted, const Values& record);

/// Makes the kernel with which a type asks for what an interaction's `connect` and `disconnect` want, if it has any.
std::optional<Kernel> build_group_events(Context& context, const verify::Selection& selection, int type,
                                         const std::optional<WholeGroups>& whole);

}  // namespace pdsl::lower
