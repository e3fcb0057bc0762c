// Chooses the loops of an update, and builds those over the particle's groups.

#include "compiler/lower/updates.hpp"

#include "compiler/lower/loop_rows.hpp"
#include "compiler/lower/update_kernel.hpp"

namespace pdsl::lower {
namespace {

/// Asks for the groups in which the particle is a member that gets something.
abi::Membership membership_of(UpdateKernel& update) {
  abi::Membership membership{.type = update.type,
                             .set = update.context.plan.lists.sets.intern({update.interaction.types()}),
                             .interaction = update.selection.interaction};
  for (int member = 0; member < std::ssize(update.interaction.members); ++member) {
    const bool can_be_member = contains(update.interaction.members[member], update.type);
    if (can_be_member && !update.outputs_for(member).empty()) membership.members.push_back(member);
  }
  return membership;
}

void add_fetching_loop(UpdateKernel& update, const WholeGroups& whole) {
  Builder& b = update.b;
  abi::Membership membership = membership_of(update);
  membership.fetches = whole.update;
  const Row row(update.context, b,
                {.over = ir::OwnGroups{update.context.plan.lists.memberships.intern(membership)},
                 .fetch = ir::FromContributions{whole.update},
                 .interaction = update.selection.interaction});
  Contributions contributions;
  for (const auto& [name, total] : update.totals) {
    for (int at = 0; at < std::ssize(total.value); ++at) {
      const ContributionField field{name, at, b.at(total.value[at]).type, total.reducer};
      const auto index = static_cast<int>(std::ranges::find(whole.fields, field) - whole.fields.begin());
      contributions[name].push_back(b.field(row.loop(), field.type, {.member = 0, .field = index}));
    }
  }
  update.reduce(row, b.present(row.loop()), contributions);
}

/// A group's first member reports the faults that the kernel over the whole groups has found.
void add_handed_checks(UpdateKernel& update, const WholeGroups& whole) {
  if (whole.checks.empty() || !contains(update.interaction.members[0], update.type)) return;
  Builder& b = update.b;
  const Row row(update.context, b,
                loop_over_led_groups(update.context, update.selection.interaction, update.type, whole.update));
  for (const WholeGroups::Check& check : whole.checks) {
    abi::Site site = update.context.plan.sites[check.site];
    site.type = update.type;
    b.check({.fails = b.field(row.loop(), MachineType::mask, {.field = check.fails}),
             .guard = b.present(row.loop()),
             .site = update.context.plan.sites.intern(site),
             .index = check.has_index ? b.field(row.loop(), MachineType::i64, {.field = check.fails + 1}) : no_value});
  }
}

/// One loop serves all the members that a particle can be, so that no lane idles while another plays a role that it
/// lacks. Unless those roles are alike, a row computes every member's contribution, and keeps the particle's own.
void add_group_loop(UpdateKernel& update) {
  Builder& b = update.b;
  const auto size = static_cast<int>(update.interaction.members.size());
  abi::Membership membership = membership_of(update);
  Outputs outputs;
  for (const int member : membership.members) {
    for (const verify::Output* output : update.outputs_for(member)) intern(outputs, output);
  }

  ir::Loop loop{.over = ir::OwnGroups{},
                .fetch = ir::FromPack{membership.set},
                .interaction = update.selection.interaction,
                .listed_members = size - 1};
  const bool has_one_role = membership.members.size() == 1 || (size == 2 && outputs == update.mutual_outputs_for(0) &&
                                                               update.is_symmetric(loop, Symmetry::whole));
  membership.lists_own = !has_one_role;
  if (membership.lists_own) loop.listed_members = size;
  loop.over = ir::OwnGroups{update.context.plan.lists.memberships.intern(membership)};
  Row row(update.context, b, loop);

  RoleAssignment roles = nobody_is_own(b, size);
  if (has_one_role) {
    roles.own_member = membership.members.front();
    roles.is_own[membership.members.front()] = b.truth(true);
  } else {
    for (const int member : membership.members) roles.is_own[member] = b.is_own(row.loop(), {member});
  }

  const Value counts = b.present(row.loop());
  Contributions contributions;
  update.contribute(row, outputs, roles, counts, contributions);
  update.reduce(row, counts, contributions);
}

}  // namespace

Kernel build_update(Context& context, const verify::Selection& selection, int type, std::set<int>& begun_targets,
                    const std::optional<WholeGroups>& whole) {
  const verify::Interaction& interaction = context.source.interactions[selection.interaction];
  Kernel kernel{.label = {context.source.types[type].name, context.source.name_of(selection)},
                .origins = {origin_of(interaction.span)},
                .type = type};
  UpdateKernel update(context, selection, kernel, begun_targets);
  if (whole) add_handed_checks(update, *whole);
  if (update.totals.empty() && !interaction.has_pair_state()) return kernel;
  if (whole) {
    add_fetching_loop(update, *whole);
  } else if (interaction.is_group) {
    add_group_loop(update);
  } else {
    add_pair_loops(update);
  }
  update.store_totals();
  return kernel;
}

}  // namespace pdsl::lower
