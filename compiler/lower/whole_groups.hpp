#pragma once
// A group of three or more is computed once, by a kernel over the groups. That leaves a record for each member, and
// each particle then reduces its own records in a fixed order, so there are still no atomics.
// So is any group with state, which must have one writer.

#include "compiler/lower/context.hpp"

namespace pdsl::lower {

/// One field of a member's record of contributions. A member that does not have this target gets the reducer's
/// identity.
struct ContributionField {
  std::string quantity;
  int component = 0;
  MachineType type = MachineType::f64;
  abi::Reducer reducer = abi::Reducer::sum;
  auto operator<=>(const ContributionField&) const = default;
};

struct WholeGroups {
  abi::GroupUpdateId update;
  std::vector<ContributionField> fields;
  Kernel kernel;

  // What needs a particle is left to the first member, in further fields of its record.
  struct Check {
    abi::SiteId site;
    int fails;  ///< The field after this one has the index that was out of range.
    bool has_index;
  };
  std::vector<Check> checks = {};
  std::optional<int> breaks = {};  ///< This says whether the group is to be disconnected.
};

/// Gives nothing if each member had better compute its contribution itself.
std::optional<WholeGroups> build_whole_groups(Context& context, const verify::Selection& selection,
                                              bool asks_for_events);

}  // namespace pdsl::lower
