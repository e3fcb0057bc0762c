#include "compiler/verify/outputs.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace pdsl::verify {
namespace {

using Role = OutputTarget::Role;

/// Gives the type of the torque on an orientation, if a value of this type can be one.
std::optional<Type> torque_for(const Type& orientation, int dimension) {
  const auto has_size = [&](int size) { return orientation == Type{Scalar::real, {size}}; };
  if (dimension == 2 && (orientation == Type{} || has_size(2))) return Type{};
  if (dimension == 3 && (has_size(3) || has_size(4))) return Type{Scalar::real, {3}};
  return std::nullopt;
}

class OutputChecker {
 public:
  OutputChecker(Session& session, const std::vector<syntax::Name>& members, Interaction& result)
      : session_(session), program_(session.program), members_(members), result_(result) {}

  Output check(const syntax::Output& output, Checker& checker) {
    Output checked{output.name.name,          output.name.span, !output.reduction, abi::Reducer::sum, {},
                   checker.value(output.body)};
    output.reduction ? quantity(output, checked) : potential(output, checked, checker);
    return checked;
  }

 private:
  /// Resolves a target on every type that its member may have.
  bool resolve(OutputTarget& target, const syntax::Name& quantity) {
    if (std::ranges::count(session_.broken_names, quantity.name) > 0) return false;
    const std::vector<int>& types = result_.members[target.member];
    for (const int index : types) {
      const ParticleType& type = program_.types[index];
      const int at = syntax::find_named(type.quantities, quantity.name);
      if (at < 0) {
        session_.error(quantity.span, fmt::format("`{}` has no quantity `{}`", type.name, quantity.name))
            .help(syntax::suggest(quantity.name, syntax::names_of(type.quantities)));
        return false;
      }
      const abi::Variable& declared = type.quantities[at];
      const char* fault = !declared.is_mutable                      ? "is not `mut`"
                          : declared.type.scalar == Scalar::boolean ? "is not a number"
                          : index != types.front() && declared.type != target.type
                              ? "differs between the member's types"
                              : nullptr;
      if (fault != nullptr) {
        session_.error(target.span, fmt::format("`{}` cannot be a target: it {}", quantity.name, fault))
            .note(type.quantity_spans[at], "declared here");
        return false;
      }
      target.type = declared.type;
      result_.writes.push_back({{index, at}, target.span, static_cast<int>(result_.outputs.size())});
    }
    return !types.empty();
  }

  void quantity(const syntax::Output& output, Output& checked) {
    const std::vector<std::string> reducers = {"sum", "min", "max"};
    if (const auto found = std::ranges::find(reducers, output.reduction->name); found != reducers.end()) {
      checked.reducer = static_cast<abi::Reducer>(found - reducers.begin());
    } else {
      session_.error(output.reduction->span, fmt::format("unknown reduction `{}`", output.reduction->name))
          .help(syntax::suggest_or_list(output.reduction->name, reducers));
    }
    const int parts = output.targets.back().part + 1;
    Type each = checked.value.type;
    bool is_known = !checked.value.failed();
    if (is_known && parts > 1 && (each.shape.empty() || each.shape[0] != parts)) {
      session_
          .error(checked.value.children.back().span,
                 fmt::format("the targets split an array of {} elements, but this is {}", parts, each.text()))
          .help("`=` sends one value to several targets, and `,` splits an array among them");
      is_known = false;
    }
    if (is_known && parts > 1) each.shape.erase(each.shape.begin());
    for (const syntax::WrittenTarget& written : output.targets) {
      OutputTarget target{syntax::find_named(members_, written.member.name),
                          written.quantity.name,
                          written.member.span.to(written.quantity.span),
                          {},
                          written.negated,
                          parts > 1 ? written.part : -1};
      if (target.member < 0) {
        session_
            .error(written.member.span, fmt::format("`{}` is not a member of `{}`", written.member.name, result_.name))
            .help(syntax::suggest_or_list(written.member.name, syntax::names_of(members_)));
        continue;
      }
      if (result_.is_neighborhood && target.member > 0) {
        session_.error(target.span, "a neighborhood's `quantity` has targets on the centre only")
            .help(fmt::format("send it to `{}.{}`", members_[0].name, target.quantity));
        continue;
      }
      if (!resolve(target, written.quantity) || !is_known) continue;
      const bool widens = each.scalar == Scalar::integer && each.shape == target.type.shape;
      if (each != target.type && !widens) {
        session_
            .error(target.span,
                   fmt::format("`{}` is {}, but it is sent {}", target.span.text(), target.type.text(), each.text()))
            .note(checked.value.children.back().span, "the value is here");
      }
      checked.targets.push_back(std::move(target));
    }
  }

  void potential(const syntax::Output& output, Output& checked, Checker& checker) {
    checked.value = checker.convert(std::move(checked.value), Type{}, "a potential");
    if (const auto& draw = checker.taint().draw) {
      session_.error(*draw, "a random number has no derivative")
          .note(checked.span, "this potential depends on it")
          .help("add random forces in a `quantity` of their own");
    }
    if (const auto& position = checker.taint().position) {
      session_.error(*position, "a potential cannot read a position directly")
          .note(checked.span, "this potential depends on it")
          .help("use the distance or `distvec`; for an external field, use `diff` in a particle filter");
    }
    const std::vector<std::string> roles = {"force", "energy", "virial", "torque", "orientation"};
    std::vector<syntax::Name> names;
    std::map<std::string, syntax::WrittenTarget> of_turns;
    for (const syntax::WrittenTarget& written : output.targets) {
      names.push_back(written.member);
      const auto found = std::ranges::find(roles, written.member.name);
      if (found == roles.end()) {
        session_.error(written.member.span, fmt::format("a potential has no `{}`", written.member.name))
            .help(syntax::suggest_or_list(written.member.name, roles));
      } else if (*found == "torque" || *found == "orientation") {
        of_turns.emplace(*found, written);
      } else {
        add_targets(written, static_cast<Role>(1 + (found - roles.begin())), checked);
      }
    }
    session_.report_duplicates(names, "target");
    if (of_turns.size() == 2) add_torques(of_turns.at("torque").quantity, of_turns.at("orientation").quantity, checked);
    if (of_turns.size() == 1) {
      session_.error(of_turns.begin()->second.member.span, "`torque` and `orientation` need one another")
          .help("write both, as in `-> force F, torque T, orientation e`");
    }
  }

  /// The energy of a neighborhood is the centre's, and so is its virial.
  void add_targets(const syntax::WrittenTarget& written, Role role, Output& checked) {
    const bool is_for_centre = result_.is_neighborhood && role != Role::force;
    const Type wanted = role == Role::force ? program_.vector_type() : Type{};
    for (int member = 0; member < std::ssize(result_.members) && !(is_for_centre && member > 0); ++member) {
      OutputTarget target{
          .member = member, .quantity = written.quantity.name, .span = written.quantity.span, .type = {}};
      target.role = role;
      if (resolve(target, written.quantity) && suits(target, written.member.name, wanted)) {
        checked.targets.push_back(target);
      }
    }
  }

  /// A member that has no such orientation, as a sphere among rods has none, gets no torque.
  void add_torques(const syntax::Name& torque, const syntax::Name& orientation, Output& checked) {
    if (std::ranges::count(session_.broken_names, orientation.name) > 0) return;
    bool has_any = false;
    for (int member = 0; member < std::ssize(result_.members); ++member) {
      const std::optional<abi::Variable> declared = common_quantity(member, orientation.name);
      if (!declared) continue;
      has_any = true;
      const std::optional<Type> wanted = torque_for(declared->type, program_.dimension);
      if (!wanted || is_position_of(member, orientation.name)) {
        session_
            .error(orientation.span, fmt::format("`{}` is no orientation: it is {}, in {} dimensions", orientation.name,
                                                 wanted ? "the position" : declared->type.text(), program_.dimension))
            .help("in three dimensions it is a vector or a quaternion, and in two a vector or an angle");
        return;
      }
      OutputTarget target{.member = member, .quantity = torque.name, .span = torque.span, .type = {}};
      target.role = Role::torque;
      target.orientation = *declared;
      if (resolve(target, torque) && suits(target, "torque", *wanted)) checked.targets.push_back(target);
    }
    if (has_any || std::ranges::any_of(result_.members, &std::vector<int>::empty)) return;
    session_.error(orientation.span, fmt::format("no member of `{}` has a quantity `{}` in all its types", result_.name,
                                                 orientation.name));
  }

  /// Finds a quantity that is alike in all the types that a member may have.
  std::optional<abi::Variable> common_quantity(int member, const std::string& name) const {
    std::optional<abi::Variable> found;
    for (const int type : result_.members[member]) {
      const std::vector<abi::Variable>& quantities = program_.types[type].quantities;
      const int at = syntax::find_named(quantities, name);
      if (at < 0 || (found && found->type != quantities[at].type)) return std::nullopt;
      found = quantities[at];
    }
    return found;
  }

  bool is_position_of(int member, const std::string& name) const {
    const ParticleType& type = program_.types[result_.members[member].front()];
    return syntax::find_named(type.quantities, name) == type.position;
  }

  bool suits(const OutputTarget& target, const std::string& role, const Type& wanted) {
    const Type tensor{Scalar::real, {program_.dimension, program_.dimension}};
    if (target.type == wanted || (target.role == Role::virial && target.type == tensor)) return true;
    session_.error(target.span, fmt::format("the {} goes to {}{}, but `{}` is {}", role, wanted.text(),
                                            target.role == Role::virial ? " or " + tensor.text() : "", target.quantity,
                                            target.type.text()));
    return false;
  }

  Session& session_;
  const Program& program_;
  const std::vector<syntax::Name>& members_;
  Interaction& result_;
};

}  // namespace

void check_output(Session& session, Checker& checker, const syntax::Output& source,
                  const std::vector<syntax::Name>& members, Interaction& interaction) {
  checker.begin_output(static_cast<int>(interaction.outputs.size()));
  interaction.outputs.push_back(OutputChecker(session, members, interaction).check(source, checker));
}

}  // namespace pdsl::verify
