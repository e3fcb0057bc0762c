#include "compiler/lower/whole_groups.hpp"

#include <utility>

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
std::vector<Record> compute_records(Context& context, Builder& b, Body& body, const verify::Selection& selection) {
  const std::size_t size = context.source.interactions[selection.interaction].members.size();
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

/// Turns each check into fields for the first member, from `fields` on.
std::vector<WholeGroups::Check> hand_over_checks(Builder& b, ir::LoopId loop, int& fields) {
  std::vector<WholeGroups::Check> checks;
  for (Value at = 0, end = b.kernel().size(); at < end; ++at) {
    if (b.at(at).op != Op::check) continue;
    const ir::Instruction check = ir::take_out(b.kernel().code[at]);
    checks.push_back({check.get<ir::FaultSite>().site, fields, ir::has_index(check)});
    b.contribute(loop, {.field = fields++}, b.both(check.args[ir::check_arg::fails], check.args[ir::check_arg::guard]));
    if (ir::has_index(check)) b.contribute(loop, {.field = fields++}, check.args[ir::check_arg::index]);
  }
  return checks;
}

}  // namespace

std::optional<WholeGroups> build_whole_groups(Context& context, const verify::Selection& selection,
                                              bool asks_for_events) {
  const verify::Interaction& interaction = context.source.interactions[selection.interaction];
  const bool is_needed = interaction.is_group && interaction.has_state();
  if (!is_needed && !has_many_receivers(context.source.outputs_of(selection))) return std::nullopt;
  abi::ListNeeds& lists = context.plan.lists;
  const abi::NeighborSetId set = lists.sets.intern({interaction.types()});
  const abi::GroupUpdateId update = lists.group_updates.next_id();
  const std::int64_t spent_before = context.spent;

  Kernel kernel{.label = {context.source.name_of(selection), "each group"}, .origins = {origin_of(interaction.span)}};
  Builder b(kernel);
  Row row(context, b,
          {.over = ir::WholeGroups{update},
           .fetch = ir::FromPack{set},
           .results = ir::ToContributions{update},
           .interaction = selection.interaction,
           .listed_members = static_cast<int>(interaction.members.size())});
  Body body(context, b, row, selection.interaction, nobody_is_own(b, interaction.members.size()),
            b.present(row.loop()));
  const std::vector<Record> records = compute_records(context, b, body, selection);

  // A fault's message must name a particle, and this kernel belongs to none.
  if (!is_needed && has_operation(kernel, Op::check)) {
    context.spent = spent_before;
    return std::nullopt;
  }
  WholeGroups whole{.update = update, .fields = store_records(b, row.loop(), records), .kernel = {}};
  auto fields = static_cast<int>(whole.fields.size());
  if (is_needed && asks_for_events && !interaction.disconnections.empty()) {
    whole.breaks = fields++;
    b.contribute(row.loop(), {.field = *whole.breaks}, body.breaks());
  }
  whole.checks = hand_over_checks(b, row.loop(), fields);
  lists.group_updates.add({.interaction = selection.interaction, .set = set, .fields = fields});
  whole.kernel = std::move(kernel);
  return whole;
}

}  // namespace pdsl::lower
