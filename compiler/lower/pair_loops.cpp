// The loops of a pair interaction. Each particle goes through all its neighbours, and keeps only what it gets itself.

#include <fmt/core.h>

#include <cmath>
#include <numbers>

#include "compiler/lower/constants.hpp"
#include "compiler/lower/update_kernel.hpp"
#include "compiler/syntax/diagnostics.hpp"
#include "compiler/verify/uses.hpp"

namespace pdsl::lower {
namespace {

/// Which member the particle can be in a pair with another type.
struct PossibleRoles {
  bool first;
  bool second;
  auto operator<=>(const PossibleRoles&) const = default;
};

abi::SiteId site_of_overflow(UpdateKernel& update) {
  const std::string what = fmt::format("`{}` gives a result that a float cannot hold", update.interaction.name);
  const syntax::Rendered message = syntax::render_portably(update.interaction.span, "error", what);
  const std::string help =
      "help: the pair loops of mixed precision overflow at 3e38, so try `precision = \"double\"`; if that is not "
      "finite "
      "either, particles overlap or the formula has no value there\n";
  return update.context.plan.sites.intern({message.headline, message.excerpt + help, update.type});
}

ir::Loop loop_over(UpdateKernel& update, const std::vector<int>& types) {
  abi::ListNeeds& lists = update.context.plan.lists;
  const verify::Interaction& interaction = update.interaction;
  const abi::Search search{.type = update.type,
                           .set = lists.sets.intern({types}),
                           .interaction = update.selection.interaction,
                           .exclusions = interaction.exclusions,
                           .has_cutoff = interaction.cutoff.has_value()};
  ir::Loop loop{.over = ir::AllPairs{}, .fetch = ir::FromPack{search.set}, .interaction = search.interaction};
  if (search.has_cutoff) {
    ir::Neighbors neighbors{lists.searches.intern(search)};
    const auto cutoff = evaluate_cutoff(update.context.source, update.context.constants, search.interaction);
    if (is<double>(cutoff)) neighbors.cutoff = std::get<double>(cutoff);
    loop.over = neighbors;
  } else if (!search.exclusions.empty()) {
    loop.over = ir::AllPairs{lists.searches.intern(search)};
  }
  if (update.context.plan.precision == abi::Precision::mixed) loop.in_float = ir::InFloat{site_of_overflow(update)};
  return loop;
}

/// Says whether a row is a pair that counts.
Value pair_counts(UpdateKernel& update, Row& row) {
  Builder& b = update.b;
  if (!update.interaction.cutoff) {
    const Value is_other = b.logical_not(b.equal(row.id(0), row.id(1)));
    return b.both(is_other, b.present(row.loop()));
  }
  // A row that a particle does not need points at a record that is too far away for any cutoff.
  const Values d = row.separation(0, 1);
  const Value cutoff =
      b.global(MachineType::f64, {update.context.plan.state.cutoff_slot(update.selection.interaction)});
  b.suggest_name(cutoff, "cutoff_squared");
  return b.less(b.dot(d, d), cutoff);
}

/// The lower id is the first member. A particle meets its own images in opposite pairs, and is first toward one of
/// each: the one on the positive side of a plane that no lattice vector lies in.
Value comes_second(UpdateKernel& update, Row& row) {
  Builder& b = update.b;
  const Value is_higher = b.less(row.id(1), row.id(0));
  if (!update.interaction.cutoff) return is_higher;
  Values normal;
  for (int axis = 0; axis < update.context.source.dimension; ++axis) {
    normal.push_back(b.real(std::pow(std::numbers::inv_pi, axis)));
  }
  return b.either(is_higher,
                  b.both(b.equal(row.id(0), row.id(1)), b.less(b.dot(row.separation(0, 1), normal), b.real(0))));
}

/// Swaps as little as will do. A central force with a table T[a.kind][b.kind] that is not symmetric needs only the two
/// kinds in order, and those are the same for a particle and its own image.
RoleAssignment mutual_roles(UpdateKernel& update, Row& row, const ir::Loop& loop) {
  Builder& b = update.b;
  RoleAssignment roles = roles_in_pair(b, 0, b.truth(false));
  if (update.is_symmetric(loop, Symmetry::whole)) return roles;
  if (!update.is_symmetric(loop, Symmetry::but_for_values)) return roles_in_pair(b, 0, comes_second(update, row));
  roles.swaps_values = b.less(row.id(1), row.id(0));
  return roles;
}

void add_loop(UpdateKernel& update, PossibleRoles possible, const std::vector<int>& types) {
  Builder& b = update.b;
  const ir::Loop loop = loop_over(update, types);
  Row row(update.context, b, loop);
  const Value counts = pair_counts(update, row);
  Contributions contributions;
  const auto contribute = [&](const Outputs& outputs, int own_member, Value is_swapped) {
    update.contribute(row, outputs, roles_in_pair(b, own_member, is_swapped), counts, contributions);
  };

  if (possible.first && possible.second) {
    // An output for one member alone counts for both orders of the pair. One for both counts for one order.
    contribute(update.one_sided_outputs_for(0), 0, b.truth(false));
    contribute(update.one_sided_outputs_for(1), 1, b.truth(false));
    update.contribute(row, update.mutual_outputs_for(0), mutual_roles(update, row, loop), counts, contributions);
  } else {
    const int own_member = possible.first ? 0 : 1;
    contribute(update.outputs_for(own_member), own_member, b.truth(false));
  }
  update.reduce(row, counts, contributions);
}

}  // namespace

/// There is one loop for the types against which the particle is the first member, one for the second, and one for
/// either.
void add_pair_loops(UpdateKernel& update) {
  const std::vector<int>& firsts = update.interaction.members[0];
  const std::vector<int>& seconds = update.interaction.members[1];
  std::map<PossibleRoles, std::vector<int>> types_by_roles;
  for (const int other : update.interaction.types()) {
    const PossibleRoles possible{.first = contains(firsts, update.type) && contains(seconds, other),
                                 .second = contains(seconds, update.type) && contains(firsts, other)};
    types_by_roles[possible].push_back(other);
  }
  for (const auto& [possible, types] : types_by_roles) {
    const bool gets_something =
        (possible.first && !update.outputs_for(0).empty()) || (possible.second && !update.outputs_for(1).empty());
    if (gets_something) add_loop(update, possible, types);
  }
  // An erfc is fitted up to the cutoff, and a fixed point is chosen for it. Such a module cannot be run with another.
  const Kernel& kernel = update.b.kernel();
  if (!update.interaction.cutoff || !(has_operation(kernel, Op::erfc) || has_float_loop(kernel))) return;
  for (const verify::Stored& read : verify::reads_of(update.context.source, *update.interaction.cutoff, -1)) {
    update.context.plan.needed_globals.insert(read.index);
  }
}

}  // namespace pdsl::lower
