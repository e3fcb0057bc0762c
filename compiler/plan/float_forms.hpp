#pragma once
// Rewrites a kernel so that its float loops compute in 32 bits.
//
// Each value that such a loop may use gets every form that it could be asked for in, and the forms that are not are
// then dropped. A number is a float, with a scale. A whole number keeps its 64 bits, so that it wraps and compares as
// it always does, but an index needs only 32. What has no form in float, such as a long `for`, stays in double.
//
// The particle's own quantities are rounded as soon as they are loaded, just as its neighbours' are when they are
// published. So both ends of a pair do the same arithmetic on the same numbers.

#include "compiler/plan/plan.hpp"

namespace pdsl::plan {

/// A whole number among `long_fields` is fetched as two words, and any other as one that is clamped. If the result
/// still asks for the high word of one of those, it is wrong, and must be made again with that field among the long
/// ones.
ir::Kernel with_float_forms(Plan& plan, const ir::Kernel& kernel, const std::set<int>& long_fields);

}  // namespace pdsl::plan
