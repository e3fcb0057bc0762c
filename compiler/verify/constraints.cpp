// A constraint cannot race, although it reads the velocities that it changes: `constrain` is a barrier, and all
// impulses are found before any is applied.

#include "compiler/verify/constraints.hpp"

#include <fmt/format.h>

#include "runtime-core/abi/helpers.hpp"

namespace pdsl::verify {
namespace {

/// Gives a role's quantity, which all types of the members must have alike, or nothing after an error.
std::optional<abi::Variable> quantity_of_role(Session& session, const Interaction& interaction,
                                              const syntax::WrittenTarget& written, std::vector<Type> wanted) {
  const auto& [name, span] = written.quantity;
  const std::string& role = written.member.name;
  if (contains(session.broken_names, name)) return std::nullopt;
  std::optional<abi::Variable> found;
  for (const int index : interaction.types()) {
    const ParticleType& type = session.program.types[index];
    const int at = syntax::find_named(type.quantities, name);
    if (at < 0) {
      session.error(span, fmt::format("`{}` has no quantity `{}`", type.name, name))
          .help(syntax::suggest(name, syntax::names_of(type.quantities)));
      return std::nullopt;
    }
    found = type.quantities[at];
    std::string fault;
    if (!contains(wanted, found->type)) {
      fault = fmt::format("is {}, and not {}", found->type.text(), wanted.front().text());
      if (wanted.size() > 1) fault += " or " + wanted.back().text();
    } else if (at == type.position) {
      fault = "is the position";
    } else if (role != "mass" && !found->is_mutable) {
      fault = "is not `mut`";
    }
    wanted = {found->type};
    if (fault.empty()) continue;
    session.error(span, fmt::format("`{}` cannot be the {}: it {}", name, role, fault))
        .note(type.quantity_spans[at], "declared here");
    return std::nullopt;
  }
  return found;
}

void check_roles(Session& session, const syntax::Output& source, const Interaction& interaction, Constraint& result) {
  const Program& program = session.program;
  const Type tensor{Scalar::real, {program.dimension, program.dimension}};
  const std::map<std::string, std::vector<Type>> roles = {
      {"velocity", {program.vector_type()}}, {"mass", {Type{}}}, {"virial", {Type{}, tensor}}};
  std::vector<syntax::Name> names;
  std::vector<syntax::Name> quantities;
  for (const syntax::WrittenTarget& written : source.targets) {
    const std::string& role = names.emplace_back(written.member).name;
    quantities.push_back(written.quantity);
    if (!roles.contains(role)) {
      session.error(written.member.span, fmt::format("a constraint has no `{}`", role))
          .help(syntax::suggest_or_list(role, {"velocity", "mass", "virial"}));
      continue;
    }
    const std::optional<abi::Variable> quantity = quantity_of_role(session, interaction, written, roles.at(role));
    if (quantity && role == "velocity") result.velocity = quantity->name;
    if (quantity && role == "mass") result.mass = quantity->name;
    if (role == "virial") result.virial = quantity;
  }
  session.report_duplicates(names, "role");
  session.report_duplicates(quantities, "quantity");
  if (syntax::find_named(names, "velocity") >= 0) return;
  session.error(source.name.span, "a constraint needs the velocity that it is to change")
      .help(fmt::format("write `constraint {} -> velocity v, mass m {{ … }}`", source.name.name));
}

}  // namespace

void check_constraint(Session& session, Checker& checker, const syntax::Interaction& source, Interaction& interaction) {
  if (source.constraints.empty()) return;
  const syntax::Output& written = source.constraints.front();
  if (!source.is_group || interaction.members.size() != 2) {
    session.error(written.name.span, "a `constraint` belongs in a fixed group interaction of two members")
        .help("to hold an angle, hold the distance between its ends");
    return;
  }
  if (interaction.has_state()) {
    session.error(written.name.span, "an interaction with a `constraint` cannot have state")
        .help("keep the state in an interaction of its own");
  }
  if (source.constraints.size() > 1) {
    session.error(source.constraints[1].name.span, "an interaction has only one `constraint`")
        .note(written.name.span, "the first is here");
  }

  // What it reads is no concern of an update.
  const std::size_t reads_of_updates = interaction.reads.size();
  checker.begin_output(static_cast<int>(interaction.outputs.size()));
  for (const int member : {0, 1}) checker.measure(member, written.name.span);
  Constraint result{.span = written.name.span,
                    .length = checker.convert(checker.value(written.body), Type{}, "the distance to keep"),
                    .velocity = ""};
  interaction.reads.resize(reads_of_updates);
  check_roles(session, written, interaction, result);
  interaction.constraint = std::move(result);
}

}  // namespace pdsl::verify
