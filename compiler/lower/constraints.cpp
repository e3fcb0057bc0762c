#include "compiler/lower/constraints.hpp"

#include <fmt/format.h>

#include "compiler/lower/interaction_body.hpp"

namespace pdsl::lower {

ConstraintKernels::ConstraintKernels(Context& context, const verify::Barrier& barrier)
    : context_(context),
      barrier_(barrier),
      index_(barrier.selection.interaction),
      interaction_(context.source.interactions[index_]),
      constraint_(interaction_.constraint.value()),
      fields_{context.source.dimension},
      set_(context.plan.lists.sets.intern({interaction_.types()})),
      update_(context.plan.lists.group_updates.add({.interaction = index_, .set = set_, .fields = fields_.count()})) {}

/// Without a time step, this gives 1.
Value ConstraintKernels::time_step(Builder& b, bool is_checked) const {
  if (!barrier_.time_step) return b.real(1);
  const Value step = Expander(context_, b, /*place=*/0).expand(*barrier_.time_step)[0];
  if (!is_checked) return step;
  const syntax::Rendered message = syntax::render_portably(barrier_.time_step->span, "error",
                                                           "no impulse can meet a length with a time step of zero,");
  const abi::SiteId site = context_.plan.sites.intern({message.headline, message.excerpt});
  b.check({.fails = b.equal(step, b.real(0)), .guard = b.present(ir::LoopId()), .site = site});
  return step;
}

Kernel ConstraintKernels::describe_rods() const {
  Kernel kernel{.label = {interaction_.name, "each constraint"}, .origins = {origin_of(constraint_.span)}};
  Builder b(kernel);
  Row row(context_, b,
          {.over = ir::WholeGroups{update_},
           .fetch = ir::FromPack{set_},
           .results = ir::ToContributions{update_},
           .interaction = index_,
           .listed_members = 2});
  const auto put = [&](int member, int field, Value value) { b.contribute(row.loop(), {member, field}, value); };

  // The row's participants 1 and 2 are the members.
  const abi::Type vector = context_.source.vector_type();
  const Values separation = row.separation(1, 2);
  const Values velocities[2] = {row.quantity(1, constraint_.velocity, vector),
                                row.quantity(2, constraint_.velocity, vector)};
  const Value step = time_step(b, /*is_checked=*/true);
  for (int axis = 0; axis < fields_.dimension; ++axis) {
    put(0, axis, b.negate(separation[axis]));
    put(1, axis, separation[axis]);
    put(0, fields_.motion() + axis, b.times(step, b.minus(velocities[1][axis], velocities[0][axis])));
  }
  for (const int member : {0, 1}) {
    const Value mass = constraint_.mass ? row.quantity(1 + member, *constraint_.mass, {})[0] : b.real(1);
    put(1, fields_.inverse_masses() + member, b.over(b.real(1), mass));
  }

  Value length = b.real(0);
  if (barrier_.time_step) {
    const RoleAssignment roles = nobody_is_own(b, /*members=*/2);
    length = Body(context_, b, row, index_, roles, b.present(row.loop())).expand(constraint_.length)[0];
  }
  put(0, fields_.length(), length);
  return kernel;
}

plan::Steps ConstraintKernels::solve() const {
  const syntax::Rendered message = syntax::render_portably(
      constraint_.span, "error", fmt::format("the constraints of `{}` cannot be met", interaction_.name));
  return {plan::Exchange{.group_kernels = {context_.plan.kernels.add(describe_rods())}},
          plan::Constrain{.update = update_,
                          .keeps_lengths = barrier_.time_step.has_value(),
                          .site = context_.plan.sites.intern(
                              {.headline = message.headline, .excerpt = message.excerpt, .rods = index_})}};
}

Kernel ConstraintKernels::impulses(int type) const {
  const verify::ParticleType& declared = context_.source.types[type];
  Kernel kernel{.label = {declared.name, "constrain " + interaction_.name},
                .origins = {origin_of(constraint_.span)},
                .type = type};
  Builder b(kernel);
  abi::Membership membership{.type = type, .set = set_, .interaction = index_, .fetches = update_};
  for (const int member : {0, 1}) {
    if (contains(interaction_.members[member], type)) membership.members.push_back(member);
  }
  const Row row(context_, b,
                {.over = ir::OwnGroups{context_.plan.lists.memberships.intern(membership)},
                 .fetch = ir::FromContributions{update_},
                 .interaction = index_});
  const Value counts = b.present(row.loop());
  const auto field = [&](int number) { return b.field(row.loop(), MachineType::f64, {.member = 0, .field = number}); };
  const auto impulse = [&](int axis) { return b.times(field(fields_.multiplier()), field(axis)); };
  const Value step = time_step(b, /*is_checked=*/false);
  // A particle with no rod gets nothing, whatever its mass and the time step are.
  const auto sum_over = [&](Value term, Value divisor) {
    const Value sum =
        b.reduce({.loop = row.loop(), .reducer = abi::Reducer::sum, .start = b.real(0), .where = counts, .term = term});
    return b.select(b.equal(sum, b.real(0)), sum, b.over(sum, divisor));
  };
  const auto column_named = [&](const std::string& name) {
    return abi::column_of(syntax::find_named(declared.quantities, name));
  };

  const Value mass = constraint_.mass ? b.load(MachineType::f64, {column_named(*constraint_.mass)}) : b.real(1);
  const int dimension = fields_.dimension;
  for (int axis = 0; axis < dimension; ++axis) {
    const ir::ColumnElement velocity{column_named(constraint_.velocity), axis};
    b.store(velocity, b.plus(b.load(MachineType::f64, velocity), sum_over(impulse(axis), b.times(mass, step))));
  }
  for (int at = 0; constraint_.virial && at < constraint_.virial->type.size(); ++at) {
    Value term = b.times(field(at / dimension), impulse(at % dimension));
    for (int axis = 1; axis < dimension && constraint_.virial->type.shape.empty(); ++axis) {
      term = b.plus(term, b.times(field(axis), impulse(axis)));
    }
    b.store({column_named(constraint_.virial->name), at}, sum_over(term, b.times(b.real(2), step)));
  }
  return kernel;
}

}  // namespace pdsl::lower
