#pragma once
// The body of a neighborhood for one centre. compiler/ir/neighborhoods.hpp describes the loops that it makes.

#include "compiler/lower/interaction_body.hpp"

namespace pdsl::lower {

class NeighborhoodBody : public Expander {
 public:
  /// `row` is that of the outermost loop over the near neighbours. This expands `common`.
  NeighborhoodBody(Context& context, Builder& builder, Row& row, int interaction);

 private:
  /// The centre, or a member that a reduction round the code at hand is over.
  struct Member {
    int index;
    std::optional<ir::LoopId> loop;
    /// A value is read once, so that `diff` finds the same one wherever it is named. The separation has no name.
    std::map<std::string, Values> values = {};
  };

  Values member_value(const Node& node) override;
  Values aggregate(const Node& node) override;
  std::pair<Value, Value> drawing_ids() override;
  std::optional<Value> squared_cutoff_if_distance(Value value) override;

  Member& member(int index);
  Values at_row_of(const Member& member, Values of_outer_row);
  Value id(const Member& member);
  Values separation_to(Member& member);
  Values distance_vector(const Node& node);
  ir::LoopId loop_at(std::size_t depth);
  Value is_of_its_types(const Member& member);

  Row& row_;
  const verify::Interaction& interaction_;
  int cutoff_slot_;
  std::vector<Member> open_;       ///< The centre comes first, and the innermost last.
  std::vector<ir::LoopId> loops_;  ///< These go by depth.
};

}  // namespace pdsl::lower
