#include "compiler/lower/loop_rows.hpp"

#include <cmath>
#include <numbers>

#include "compiler/lower/constants.hpp"
#include "compiler/verify/uses.hpp"

namespace pdsl::lower {

std::map<PossibleRoles, std::vector<int>> PairRows::partners() const {
  const int type = b_.kernel().type.value();
  const std::vector<int>& firsts = interaction_.members[0];
  const std::vector<int>& seconds = interaction_.members[1];
  std::map<PossibleRoles, std::vector<int>> types_by_roles;
  for (const int other : interaction_.types()) {
    const PossibleRoles possible{.first = contains(firsts, type) && contains(seconds, other),
                                 .second = contains(seconds, type) && contains(firsts, other)};
    if (possible.first || possible.second) types_by_roles[possible].push_back(other);
  }
  return types_by_roles;
}

abi::Search PairRows::search_among(const std::vector<int>& types) const {
  return {.type = b_.kernel().type.value(),
          .set = context_.plan.lists.sets.intern({types}),
          .interaction = index_,
          .exclusions = interaction_.exclusions,
          .has_cutoff = has_cutoff(),
          .state_copy = interaction_.has_state() ? std::optional(0) : std::nullopt};
}

ir::Loop PairRows::loop_for(const abi::Search& search) const {
  abi::ListNeeds& lists = context_.plan.lists;
  ir::Loop loop{.over = ir::AllPairs{}, .fetch = ir::FromPack{search.set}, .interaction = index_};
  if (search.has_cutoff) {
    ir::Neighbors neighbors{lists.searches.intern(search)};
    const auto cutoff = evaluate_cutoff(context_.source, context_.constants, index_);
    const bool is_known = is<double>(cutoff) && interaction_.cutoff && !interaction_.is_by_size();
    if (is_known) neighbors.cutoff = std::get<double>(cutoff);
    loop.over = neighbors;
    // Each end of a pair keeps a copy of its state, and the two must stay equal.
    loop.has_exact_images = interaction_.has_state();
  } else if (!search.exclusions.empty()) {
    loop.over = ir::AllPairs{lists.searches.intern(search)};
  }
  return loop;
}

/// The two sizes are added first, so that both ends of a pair get the same bits.
Value PairRows::cutoff_by_size(Row& row, Value is_second) const {
  const auto with_own_member = [&](int member) {
    const Value own = row.quantity(Row::self, interaction_.sizes[member], {})[0];
    return b_.plus(own, row.quantity(1, interaction_.sizes[1 - member], {})[0]);
  };
  const std::optional<abi::Word> known = has_unlike_sizes() ? b_.bits_of(is_second) : 0;
  const Value sizes =
      known ? with_own_member(static_cast<int>(*known)) : b_.select(is_second, with_own_member(1), with_own_member(0));
  return b_.plus(sizes, Expander(context_, b_, /*place=*/0).expand(*interaction_.cutoff)[0]);
}

Value PairRows::counts(Row& row, Value is_second) const {
  if (!has_cutoff()) {
    const Value is_other = b_.logical_not(b_.equal(row.id(0), row.id(1)));
    return b_.both(is_other, b_.present(row.loop()));
  }
  // A row that a particle does not need points at a record that is too far away for any cutoff.
  const Values d = row.separation(0, 1);
  if (interaction_.is_by_size()) {
    const Value reach = cutoff_by_size(row, is_second);
    return b_.less(b_.dot(d, d), b_.times(reach, b_.make(Op::abs, {reach})));
  }
  const Value cutoff = b_.global(MachineType::f64, {context_.plan.state.cutoff_slot(index_)});
  b_.suggest_name(cutoff, "cutoff_squared");
  return b_.less(b_.dot(d, d), cutoff);
}

/// The lower id is the first member. A particle meets its own images in opposite pairs, and is first toward one of
/// each: the one on the positive side of a plane that no lattice vector lies in.
Value PairRows::comes_second(Row& row) const {
  const Value is_higher = b_.less(row.id(1), row.id(0));
  if (!interaction_.cutoff) return is_higher;
  Values normal;
  for (int axis = 0; axis < context_.source.dimension; ++axis) {
    normal.push_back(b_.real(std::pow(std::numbers::inv_pi, axis)));
  }
  return b_.either(is_higher,
                   b_.both(b_.equal(row.id(0), row.id(1)), b_.less(b_.dot(row.separation(0, 1), normal), b_.real(0))));
}

ir::Loop loop_over_led_groups(Context& context, int interaction, int type) {
  const verify::Interaction& described = context.source.interactions[interaction];
  abi::ListNeeds& lists = context.plan.lists;
  const abi::Membership membership{
      .type = type, .set = lists.sets.intern({described.types()}), .interaction = interaction, .members = {0}};
  return {.over = ir::OwnGroups{lists.memberships.intern(membership)},
          .fetch = ir::FromPack{membership.set},
          .interaction = interaction,
          .listed_members = static_cast<int>(described.members.size()) - 1};
}

ir::Loop loop_over_led_groups(Context& context, int interaction, int type, abi::GroupUpdateId update) {
  abi::ListNeeds& lists = context.plan.lists;
  const abi::Membership membership{.type = type,
                                   .set = lists.group_updates[update].set,
                                   .interaction = interaction,
                                   .members = {0},
                                   .fetches = update};
  return {.over = ir::OwnGroups{lists.memberships.intern(membership)},
          .fetch = ir::FromContributions{update},
          .interaction = interaction};
}

RoleAssignment roles_of_first_member(Builder& b, std::size_t members) {
  RoleAssignment roles = nobody_is_own(b, members);
  roles.own_member = 0;
  roles.is_own[0] = b.truth(true);
  return roles;
}

void require_globals_of_cutoff(Context& context, int interaction) {
  const std::optional<Node>& cutoff = context.source.interactions[interaction].cutoff;
  if (!cutoff) return;
  for (const verify::Stored& read : verify::reads_of(context.source, *cutoff, -1)) {
    context.plan.needed_globals.insert(read.index);
  }
}

}  // namespace pdsl::lower
