#include "compiler/lower/whole_groups.hpp"

#include "compiler/lower/interaction_body.hpp"

namespace pdsl::lower {
namespace {

using Record = std::map<ContributionField, Value>;

/// Computing a bond from both ends costs less than storing and fetching its two contributions.
bool has_many_receivers(std::span<const verify::Output> outputs) {
  std::set<int> receivers;
  for (const verify::Output& output : outputs) {
    for (const verify::OutputTarget& target : output.targets) receivers.insert(target.member);
  }
  return receivers.size() > 2;
}

/// Gives the record that one row leaves for each member.
std::vector<Record> compute_records(Context& context, Builder& b, Row& row, const verify::Selection& selection) {
  const std::size_t size = context.source.interactions[selection.interaction].members.size();
  const Value never = b.truth(false);
  const RoleAssignment nobody_is_own{
      .own_member = {}, .is_swapped = never, .swaps_values = never, .is_own = Values(size, never)};
  Body body(context, b, row, selection.interaction, nobody_is_own, b.present(row.loop()));

  std::vector<Record> records(size);
  for (const verify::Output& output : context.source.outputs_of(selection)) {
    const Values value = body.expand(output.value);
    for (const verify::OutputTarget& target : output.targets) {
      const Values given = body.contribution_to(target, output, value);
      for (int at = 0; at < std::ssize(given); ++at) {
        const ContributionField field{target.quantity, at, machine_type(target.type.scalar), output.reducer};
        const auto [entry, is_new] = records[target.member].emplace(field, given[at]);
        if (!is_new) entry->second = b.combine(output.reducer, entry->second, given[at]);
      }
    }
  }
  return records;
}

/// Every member that gets anything gets all the fields, so that one loop can fetch them whichever member a particle is.
std::vector<ContributionField> store_records(Builder& b, ir::LoopId loop, const std::vector<Record>& records) {
  std::set<ContributionField> fields;
  for (const Record& record : records) {
    for (const auto& [field, value] : record) fields.insert(field);
  }
  for (int member = 0; member < std::ssize(records); ++member) {
    const Record& record = records[member];
    if (record.empty()) continue;
    int index = 0;
    for (const ContributionField& field : fields) {
      const Value value = record.contains(field) ? record.at(field) : b.identity(field.reducer, field.type);
      b.contribute(loop, {.member = member, .field = index++}, value);
    }
  }
  return {fields.begin(), fields.end()};
}

}  // namespace

std::optional<WholeGroups> build_whole_groups(Context& context, const verify::Selection& selection) {
  if (!has_many_receivers(context.source.outputs_of(selection))) return std::nullopt;
  const verify::Interaction& interaction = context.source.interactions[selection.interaction];
  abi::ListNeeds& lists = context.plan.lists;
  const abi::NeighborSetId set = lists.sets.intern({interaction.types()});
  const abi::GroupUpdateId update = lists.group_updates.next_id();
  const int spent_before = context.spent;

  Kernel kernel{.label = {context.source.name_of(selection), "each group"}, .origins = {origin_of(interaction.span)}};
  Builder b(kernel);
  Row row(context, b,
          {.over = ir::WholeGroups{update},
           .fetch = ir::FromPack{set},
           .results = ir::ToContributions{update},
           .interaction = selection.interaction,
           .listed_members = static_cast<int>(interaction.members.size())});
  const std::vector<Record> records = compute_records(context, b, row, selection);

  // A fault's message must name a particle, and this kernel belongs to none.
  const bool can_fault = std::ranges::count(kernel.code, Op::check, &ir::Instruction::op) > 0;
  if (can_fault) {
    context.spent = spent_before;
    return std::nullopt;
  }
  const std::vector<ContributionField> fields = store_records(b, row.loop(), records);
  lists.group_updates.add(
      {.interaction = selection.interaction, .set = set, .fields = static_cast<int>(fields.size())});
  return WholeGroups{update, fields, std::move(kernel)};
}

}  // namespace pdsl::lower
