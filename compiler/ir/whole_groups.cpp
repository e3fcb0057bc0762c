#include "compiler/ir/whole_groups.hpp"

#include "compiler/ir/interaction_body.hpp"

namespace pdsl::ir {
namespace {

using Record = std::map<ShareField, Value>;

/// Computing a bond from both ends costs less than storing and fetching the two shares.
bool has_many_receivers(std::span<const verify::Output> outputs) {
  std::set<int> receivers;
  for (const verify::Output& output : outputs) {
    for (const verify::OutputTarget& target : output.targets) receivers.insert(target.member);
  }
  return receivers.size() > 2;
}

/// What one row gives each member.
std::vector<Record> compute_shares(Context& context, Builder& b, Row& row, const verify::Selection& selection) {
  const verify::Interaction& interaction = context.source.interactions[selection.interaction];
  const auto size = static_cast<int>(interaction.members.size());
  Body body(context, b, row, selection.interaction, {size, b.truth(false), Values(size, b.truth(false))},
            b.leaf(Op::present, Scalar::boolean, 0, 0, row.loop()));
  std::vector<Record> records(size);
  for (const verify::Output& output : context.source.outputs_of(selection)) {
    const Values value = body.expand(output.value);
    for (const verify::OutputTarget& target : output.targets) {
      const Values share = body.share_of(output, target, value);
      for (int at = 0; at < std::ssize(share); ++at) {
        const auto [entry, is_new] = records[target.member].emplace(
            ShareField{target.quantity, at, target.type.scalar, output.reducer}, share[at]);
        if (!is_new) entry->second = b.combine(output.reducer, entry->second, share[at]);
      }
    }
  }
  return records;
}

}  // namespace

std::optional<WholeGroups> build_whole_groups(Context& context, const verify::Selection& selection) {
  const verify::Interaction& interaction = context.source.interactions[selection.interaction];
  if (!has_many_receivers(context.source.outputs_of(selection))) return std::nullopt;
  abi::Description& description = context.description();
  const int cloud = intern(description.clouds, interaction.types());
  const int spent = context.spent;
  WholeGroups result{static_cast<int>(description.sharings.size()),
                     {},
                     {context.source.name_of(selection) + ": each group", {origin_of(interaction.span)}}};
  Builder b(result.kernel);
  Row row(context, b,
          {Loop::Kind::whole_groups, result.sharing, cloud, -1, static_cast<int>(interaction.members.size()),
           selection.interaction});
  const std::vector<Record> records = compute_shares(context, b, row, selection);
  if (std::ranges::count(result.kernel.code, Op::check, &Instruction::op) > 0) {  // a fault must name a particle
    context.spent = spent;
    return std::nullopt;
  }

  std::set<ShareField> fields;
  for (const Record& record : records) {
    for (const auto& [field, value] : record) fields.insert(field);
  }
  result.fields.assign(fields.begin(), fields.end());
  for (int member = 0; member < std::ssize(records); ++member) {
    for (int at = 0; at < std::ssize(fields) && !records[member].empty(); ++at) {
      const ShareField& field = result.fields[at];
      const Value share = records[member].contains(field)
                              ? records[member].at(field)
                              : b.constant(field.type, abi::identity(field.reducer, field.type));
      b.add({Op::share, field.type, {share}, member, at, row.loop()});
    }
  }
  description.sharings.push_back({selection.interaction, cloud, static_cast<int>(fields.size())});
  return result;
}

}  // namespace pdsl::ir
