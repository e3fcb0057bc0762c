#include "compiler/verify/group_events.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "runtime-core/abi/helpers.hpp"

namespace pdsl::verify {
namespace {

std::optional<int> find_link(Session& session, const syntax::Name& name) {
  const std::vector<Interaction>& all = session.program.interactions;
  const int index = syntax::find_named(all, name.name);
  if (index < 0 || !all[index].is_group) {
    std::vector<std::string> groups;
    for (const Interaction& other : all) {
      if (other.is_group) groups.push_back(other.name);
    }
    session.error(name.span, fmt::format("there is no fixed group interaction `{}`", name.name))
        .help(syntax::suggest_or_list(name.name, groups));
    return std::nullopt;
  }
  if (all[index].members.size() == 2) return index;
  session
      .error(name.span, fmt::format("`connect` makes groups of two, but `{}` has {} members", name.name,
                                    all[index].members.size()))
      .note(all[index].span, "declared here");
  return std::nullopt;
}

void check_member_types(Session& session, const Interaction& pairs, const Interaction& link, const Span& span) {
  if (std::ranges::any_of(link.members, &std::vector<int>::empty)) return;
  for (const int one : pairs.members[0]) {
    for (const int other : pairs.members[1]) {
      if (suits_link(link, one, other) || suits_link(link, other, one)) continue;
      const std::vector<ParticleType>& types = session.program.types;
      session
          .error(span, fmt::format("`{}` has pairs of `{}` and `{}`, which `{}` cannot join", pairs.name,
                                   types[one].name, types[other].name, link.name))
          .note(link.span, "declared here");
      return;
    }
  }
}

std::vector<Node> check_constants(Session& session, Checker& checker, const syntax::GroupEvent& source,
                                  const Interaction& link) {
  std::vector<Node> values(link.constants.size());
  std::vector<syntax::Name> names;
  bool has_unknown_name = false;
  for (const auto& [name, value] : source.constants) {
    names.push_back(name);
    const int index = syntax::find_named(link.constants, name.name);
    if (index >= 0) {
      values[index] = checker.convert(checker.value(value), link.constants[index].type, fmt::format("`{}`", name.name));
      continue;
    }
    has_unknown_name = true;
    session.error(name.span, fmt::format("`{}` has no constant `{}`", link.name, name.name))
        .help(syntax::suggest_or_list(name.name, syntax::names_of(link.constants)));
  }
  session.report_duplicates(names, "constant");
  for (const abi::Variable& constant : link.constants) {
    if (has_unknown_name || syntax::find_named(names, constant.name) >= 0) continue;
    if (constant.is_mutable) {
      const Node zero{.kind = Node::Kind::constant, .span = source.keyword, .type = {constant.type.scalar, {}}};
      values[&constant - link.constants.data()] = {Node::Kind::array, source.keyword, constant.type, {zero}};
      continue;
    }
    session.error(source.link->span, fmt::format("a new `{}` needs a value for `{}`", link.name, constant.name))
        .help(fmt::format("write `connect {} with ({} = …) if …`", link.name, constant.name));
  }
  return values;
}

}  // namespace

bool suits_link(const Interaction& link, int first_type, int second_type) {
  return contains(link.members[0], first_type) && contains(link.members[1], second_type);
}

void check_group_event(Session& session, Checker& checker, const syntax::GroupEvent& source, Interaction& interaction) {
  if (source.link.has_value() == interaction.is_group || interaction.is_neighborhood) {
    session.error(source.keyword, source.link
                                      ? "`connect` belongs in a pair interaction"
                                      : "`disconnect` belongs in the fixed group interaction whose groups it breaks");
    return;
  }
  Node condition = checker.convert(checker.value(source.condition), {Scalar::boolean, {}}, "a condition");
  if (!source.link) return interaction.disconnections.push_back(std::move(condition));

  const std::optional<int> index = find_link(session, *source.link);
  if (!index || interaction.members.size() != 2) return;
  const Interaction& link = session.program.interactions[*index];
  // Each particle picks its nearest partner.
  for (const int member : {0, 1}) checker.measure(member, source.keyword);
  check_member_types(session, interaction, link, source.link->span);
  interaction.connections.push_back({*index, std::move(condition), check_constants(session, checker, source, link)});
}

}  // namespace pdsl::verify
