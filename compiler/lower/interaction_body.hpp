#pragma once
// An interaction's body for one row of a loop, and what it contributes to the members.

#include "compiler/lower/expander.hpp"
#include "compiler/lower/row.hpp"

namespace pdsl::lower {

/// What one row gives the particle. The key is the name of the target quantity.
using Contributions = std::map<std::string, Values>;

/// Says which participant of a row is which member of the interaction.
struct RoleAssignment {
  /// The particle itself is this member, and the row lists the others in order. Without this, it lists them all.
  std::optional<int> own_member;
  Value is_swapped;    ///< Where this holds, the two participants of a pair change places.
  Value swaps_values;  ///< Where this holds, they exchange their quantities and ids. It is mostly the same condition.
  Values is_own;       ///< Each member has a condition under which it is the particle itself.
};

/// Makes the particle none of so many members, as in a kernel over whole groups.
RoleAssignment nobody_is_own(Builder& b, std::size_t members);
/// Makes the particle one member of two, or the other where `is_swapped` holds.
RoleAssignment roles_in_pair(Builder& b, int own_member, Value is_swapped);
/// Makes it the second member where a condition holds, and else the first.
RoleAssignment roles_in_pair(Builder& b, Value is_second);

/// Gives what one target of a `quantity` gets of its value.
Values part_for(Builder& b, const verify::OutputTarget& target, const Values& value);
/// Gives the torque on an angle, a vector or a quaternion, from the slopes of an energy by its elements.
Values torque_from_slopes(Builder& b, const Values& orientation, const Values& slopes);
/// Adds a separation times the slopes of an energy by it: to a whole tensor, or to its trace.
void add_moments(Builder& b, const Values& separation, const Values& slopes, Values& sums);
/// Says whether a value is the distance of a pair or of a neighbour.
bool is_distance(const Builder& b, Value value);

class Body : public Expander {
 public:
  /// Expands `common`, and stores the state that it leaves. The row counts only where `counts` holds.
  Body(Context& context, Builder& builder, Row& row, int interaction, RoleAssignment roles, Value counts);
  /// Sees the members and nothing of the interaction's own code, as the operand of a survey does.
  Body(Context& context, Builder& builder, Row& row, int interaction, RoleAssignment roles, Value counts,
       abi::Word place);

  /// Gives what one target gets of an output's value.
  Values contribution_to(const verify::OutputTarget& target, const verify::Output& output, const Values& value);
  /// Adds what an output gives the particle itself.
  void contribute(const verify::Output& output, Contributions& contributions);
  /// Says whether the condition of any `disconnect` holds.
  Value breaks();

 private:
  Values member_value(const Node& node) override;
  std::pair<Value, Value> drawing_ids() override;
  std::optional<Value> squared_cutoff_if_distance(Value value) override;

  int participant(int member) const;
  template <class Read>
  Values of_member(int member, Read read);
  Value id(int member);
  const Values& separation(int from, int to);
  Values distance_vector(const Node& node);
  Values stored(int index);
  void store_state(Value counts);

  Values slopes_by(Value energy, const Values& inputs);
  Values torque_on(const verify::OutputTarget& target, Value energy);
  Values force_on(int member, Value energy);
  Values virial(const abi::Type& type, Value energy);

  Row& row_;
  const verify::Interaction& interaction_;
  RoleAssignment roles_;
  int cutoff_slot_;
  std::map<std::pair<int, int>, Values> separations_;     ///< The key is the two members, the lower first.
  std::map<std::pair<int, std::string>, Values> values_;  ///< This has the members' fields and the group's constants.
};

}  // namespace pdsl::lower
