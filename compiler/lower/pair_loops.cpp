// The loops of a pair interaction. Each particle goes through all its neighbours, and keeps only what it gets itself.

#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "compiler/lower/loop_rows.hpp"
#include "compiler/lower/update_kernel.hpp"
#include "compiler/syntax/diagnostics.hpp"

namespace pdsl::lower {
namespace {

/// Swaps as little as will do. A central force with a table T[a.kind][b.kind] that is not symmetric needs only the two
/// kinds in order, and those are the same for a particle and its own image.
RoleAssignment mutual_roles(UpdateKernel& update, const PairRows& pairs, Row& row, const ir::Loop& loop) {
  Builder& b = update.b;
  RoleAssignment roles = roles_in_pair(b, 0, b.truth(false));
  if (pairs.has_unlike_sizes()) return roles_in_pair(b, 0, pairs.comes_second(row));
  if (update.is_symmetric(loop, Symmetry::whole)) return roles;
  if (!update.is_symmetric(loop, Symmetry::but_for_values)) return roles_in_pair(b, 0, pairs.comes_second(row));
  roles.swaps_values = b.less(row.id(1), row.id(0));
  return roles;
}

/// A pair with state is evaluated once, whatever its outputs are. Both ends do that, and each stores its own copy.
void add_loop_with_state(UpdateKernel& update, const PairRows& pairs, PossibleRoles possible, const ir::Loop& loop) {
  Builder& b = update.b;
  Row row(update.context, b, loop);
  const bool may_be_either = possible.first && possible.second;
  const Value is_second = may_be_either ? pairs.comes_second(row) : b.truth(possible.second);
  const Value counts = pairs.counts(row, is_second);
  Body body(update.context, b, row, update.selection.interaction, roles_in_pair(b, is_second), counts);
  Contributions contributions;
  for (const verify::Output& output : update.context.source.outputs_of(update.selection)) {
    body.contribute(output, contributions);
  }
  update.reduce(row, counts, contributions);
}

void add_loop(UpdateKernel& update, const PairRows& pairs, PossibleRoles possible, ir::Loop loop) {
  Builder& b = update.b;
  // An overlap is a small difference between a distance and two sizes, of which a float would leave few digits.
  if (update.context.plan.precision == abi::Precision::mixed && !update.interaction.is_by_size()) {
    loop.in_float = ir::InFloat{site_of_overflow(update)};
  }
  Row row(update.context, b, loop);
  const bool order_decides = possible.first && possible.second && pairs.has_unlike_sizes();
  Value counts = pairs.counts(row, b.truth(!possible.first));
  if (order_decides) counts = b.either(counts, pairs.counts(row, b.truth(true)));

  Contributions contributions;
  const auto contribute = [&](const Outputs& outputs, RoleAssignment roles) {
    if (!order_decides) return update.contribute(row, outputs, roles, counts, contributions);
    const Value counts_in_order = pairs.counts(row, roles.is_own[1]);
    for (Value& is_own : roles.is_own) is_own = b.both(is_own, counts_in_order);
    update.contribute(row, outputs, roles, counts_in_order, contributions);
  };
  if (possible.first && possible.second) {
    // An output for one member alone counts for both orders of the pair. One for both counts for one order.
    contribute(update.one_sided_outputs_for(0), roles_in_pair(b, 0, b.truth(false)));
    contribute(update.one_sided_outputs_for(1), roles_in_pair(b, 1, b.truth(false)));
    contribute(update.mutual_outputs_for(0), mutual_roles(update, pairs, row, loop));
  } else {
    const int own_member = possible.first ? 0 : 1;
    contribute(update.outputs_for(own_member), roles_in_pair(b, own_member, b.truth(false)));
  }
  update.reduce(row, counts, contributions);
}

}  // namespace

abi::SiteId site_of_overflow(UpdateKernel& update) {
  const std::string what = fmt::format("`{}` gives a result that a float cannot hold", update.interaction.name);
  const syntax::Rendered message = syntax::render_portably(update.interaction.span, "error", what);
  const std::string help =
      "help: the pair loops of mixed precision overflow at 3e38, so try `precision = \"double\"`; if that is "
      "not finite either, particles overlap or the formula has no value there\n";
  return update.context.plan.sites.intern({message.headline, message.excerpt + help, update.type});
}

/// There is one loop for the types against which the particle is the first member, one for the second, and one for
/// either.
void add_pair_loops(UpdateKernel& update) {
  const PairRows pairs(update.context, update.b, update.selection.interaction);
  for (const auto& [possible, types] : pairs.partners()) {
    const bool gets_something =
        (possible.first && !update.outputs_for(0).empty()) || (possible.second && !update.outputs_for(1).empty());
    if (update.interaction.has_state()) {
      add_loop_with_state(update, pairs, possible, pairs.loop_for(pairs.search_among(types)));
    } else if (gets_something) {
      add_loop(update, pairs, possible, pairs.loop_for(pairs.search_among(types)));
    }
  }
  // An erfc is fitted up to the cutoff, and a fixed point is chosen for it. Such a module cannot be run with another.
  const Kernel& kernel = update.b.kernel();
  if (has_operation(kernel, Op::erfc) || has_float_loop(kernel)) {
    require_globals_of_cutoff(update.context, update.selection.interaction);
  }
}

}  // namespace pdsl::lower
