#pragma once
// The rows in which a particle meets its pairs or its groups, whatever is then done with them.

#include <map>
#include <vector>

#include "compiler/lower/interaction_body.hpp"

namespace pdsl::lower {

/// Which member the particle can be in a pair with another type.
struct PossibleRoles {
  bool first;
  bool second;
  auto operator<=>(const PossibleRoles&) const = default;
};

/// The pairs of an interaction, as the particles of a kernel see them.
class PairRows {
 public:
  PairRows(Context& context, Builder& builder, int interaction)
      : context_(context), b_(builder), index_(interaction), interaction_(context.source.interactions[interaction]) {}

  /// Sorts the interaction's types by the roles that the particle can have against them.
  std::map<PossibleRoles, std::vector<int>> partners() const;
  abi::Search search_among(const std::vector<int>& types) const;
  /// Gives a loop in double precision.
  ir::Loop loop_for(const abi::Search& search) const;

  /// Says whether a row is a pair that counts, with the particle as the first member or as the second.
  Value counts(Row& row, Value is_second) const;
  Value counts(Row& row) const { return counts(row, b_.truth(false)); }
  /// Says whether the members have sizes of different names, so that a pair may count in one order alone.
  bool has_unlike_sizes() const { return interaction_.is_by_size() && interaction_.sizes[0] != interaction_.sizes[1]; }
  /// Of a pair in which the particle could be either member, says whether it is the second.
  Value comes_second(Row& row) const;

 private:
  /// The near part of a long-range interaction has one that the runtime chooses.
  bool has_cutoff() const { return interaction_.cutoff || interaction_.is_long_range; }

  Value cutoff_by_size(Row& row, Value is_second) const;

  Context& context_;
  Builder& b_;
  int index_;
  const verify::Interaction& interaction_;
};

/// Gives a loop over the groups whose first member the particle is. Between them, the particles have each group once.
ir::Loop loop_over_led_groups(Context& context, int interaction, int type);
/// Gives one that fetches what a kernel over the whole groups has left for that member.
ir::Loop loop_over_led_groups(Context& context, int interaction, int type, abi::GroupUpdateId update);
RoleAssignment roles_of_first_member(Builder& b, std::size_t members);

/// Notes that the plan cannot run without the globals of an interaction's cutoff, or with other values of them.
void require_globals_of_cutoff(Context& context, int interaction);

}  // namespace pdsl::lower
