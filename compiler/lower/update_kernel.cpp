#include "compiler/lower/update_kernel.hpp"

#include <fmt/format.h>

#include "compiler/ir/passes/passes.hpp"

namespace pdsl::lower {
namespace {

bool has_other_member(const verify::Output* output, int member) {
  return std::ranges::any_of(output->targets,
                             [&](const verify::OutputTarget& target) { return target.member != member; });
}

}  // namespace

UpdateKernel::UpdateKernel(Context& given, const verify::Selection& selected, Kernel& kernel,
                           std::set<int>& begun_targets)
    : context(given),
      selection(selected),
      interaction(given.source.interactions[selected.interaction]),
      type(kernel.type.value()),
      b(kernel) {
  for (const verify::Access& write : interaction.writes) {
    if (write.what.type != type || !selection.includes(write.output)) continue;
    const int quantity = write.what.quantity;
    const abi::Variable& declared = context.source.types[type].quantities[quantity];
    if (totals.contains(declared.name)) continue;

    Total& total = totals[declared.name] = {interaction.outputs[write.output].reducer, write.span, {}};
    const MachineType scalar = machine_type(declared.type.scalar);
    const bool is_begun = begun_targets.contains(quantity);
    for (int at = 0; at < declared.type.size(); ++at) {
      total.value.push_back(is_begun ? b.load(scalar, {abi::column_of(quantity), at})
                                     : b.identity(total.reducer, scalar));
    }
    begun_targets.insert(quantity);
  }
}

Outputs UpdateKernel::outputs_for(int member) const {
  Outputs outputs;
  for (const verify::Output& output : context.source.outputs_of(selection)) {
    if (std::ranges::count(output.targets, member, &verify::OutputTarget::member) > 0) outputs.push_back(&output);
  }
  return outputs;
}

Outputs UpdateKernel::mutual_outputs_for(int member) const {
  Outputs outputs = outputs_for(member);
  std::erase_if(outputs, [&](const verify::Output* output) { return !has_other_member(output, member); });
  return outputs;
}

Outputs UpdateKernel::one_sided_outputs_for(int member) const {
  Outputs outputs = outputs_for(member);
  std::erase_if(outputs, [&](const verify::Output* output) { return has_other_member(output, member); });
  return outputs;
}

void UpdateKernel::contribute(Row& row, const Outputs& outputs, const RoleAssignment& roles, Value counts,
                              Contributions& contributions) {
  if (outputs.empty()) return;
  Body body(context, b, row, selection.interaction, roles, counts);
  for (const verify::Output* output : outputs) body.contribute(*output, contributions);
}

void UpdateKernel::reduce(const Row& row, Value counts, const Contributions& contributions) {
  for (const auto& [name, contribution] : contributions) {
    Total& total = totals.at(name);
    for (std::size_t at = 0; at < contribution.size(); ++at) {
      total.value[at] = b.reduce({.loop = row.loop(),
                                  .reducer = total.reducer,
                                  .start = total.value[at],
                                  .where = counts,
                                  .term = contribution[at],
                                  .name = contribution.size() > 1 ? fmt::format("{}_{}", name, at) : name});
    }
  }
}

void UpdateKernel::store_totals() {
  for (const auto& [name, total] : totals) {
    const int quantity = syntax::find_named(context.source.types[type].quantities, name);
    Expander(context, b, /*place=*/0).store_quantity(quantity, total.value, total.span);
  }
}

std::set<std::string> UpdateKernel::mutual_target_names(int member) const {
  std::set<std::string> names;
  for (const verify::Output* output : mutual_outputs_for(0)) {
    for (const verify::OutputTarget& target : output->targets) {
      if (target.member == member) names.insert(target.quantity);
    }
  }
  return names;
}

/// A trial kernel stores what the particle gets in each role. Folding makes equal values one, and equal stores too. So
/// the roles are alike if nothing is stored twice, and if neither role has a target that the other lacks.
bool UpdateKernel::is_symmetric(const ir::Loop& loop, Symmetry kind) {
  const Outputs outputs = mutual_outputs_for(0);
  if (outputs.empty()) return true;

  Kernel trial{.origins = b.kernel().origins, .type = type};
  Builder builder(trial);
  const std::int64_t spent_before = context.spent;
  Row row(context, builder, loop);
  const Value counts = builder.present(row.loop());
  for (const int own_member : {0, 1}) {
    RoleAssignment roles = roles_in_pair(builder, own_member, builder.truth(false));
    roles.swaps_values = builder.truth(own_member == 1 && kind == Symmetry::but_for_values);
    Body body(context, builder, row, selection.interaction, roles, counts);
    Contributions contributions;
    for (const verify::Output* output : outputs) body.contribute(*output, contributions);
    for (const auto& [name, contribution] : contributions) {
      const abi::Column column = abi::column_of(syntax::find_named(context.source.types[type].quantities, name));
      for (int at = 0; at < std::ssize(contribution); ++at) builder.store({column, at}, contribution[at]);
    }
  }
  context.spent = spent_before;
  ir::differentiate(trial);
  ir::fold_constants(trial);
  ir::resolve_elements(trial);

  std::set<ir::ColumnElement> stored;
  for (const ir::Instruction& one : trial.code) {
    if (one.op != Op::store) continue;
    if (stored.contains(one.get<ir::ColumnElement>())) return false;
    stored.insert(one.get<ir::ColumnElement>());
  }
  return mutual_target_names(0) == mutual_target_names(1);
}

}  // namespace pdsl::lower
