#pragma once
// A group of three or more is computed once, by a kernel over the groups. That leaves a record for each member, and
// each particle then reduces its own records in a fixed order, so there are still no atomics.

#include "compiler/ir/expander.hpp"

namespace pdsl::ir {

/// One field of a member's record. A member that does not have this target gets the reducer's identity.
struct ShareField {
  std::string quantity;
  int component = 0;
  Scalar type = Scalar::real;
  abi::Reducer reducer = abi::Reducer::sum;
  auto operator<=>(const ShareField&) const = default;
};

struct WholeGroups {
  int sharing = 0;  ///< In the description.
  std::vector<ShareField> fields;
  Kernel kernel;
};

/// Nothing, if each member had better compute its share itself.
std::optional<WholeGroups> build_whole_groups(Context& context, const verify::Selection& selection);

}  // namespace pdsl::ir
