#include "compiler/verify/interactions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "compiler/common/limits.hpp"
#include "compiler/verify/constraints.hpp"
#include "compiler/verify/cutoffs.hpp"
#include "compiler/verify/group_events.hpp"
#include "compiler/verify/outputs.hpp"

namespace pdsl::verify {
namespace {

const std::string& quantity_name(const Program& program, const abi::QuantityRef& what) {
  return program.types[what.type].quantities[what.quantity].name;
}

/// Gives the first part of a value that can change during a run.
const Node* varying_part(const Program& program, const Node& node) {
  if (node.kind == Node::Kind::global && program.globals[node.index].is_mutable) return &node;
  if (node.kind == Node::Kind::builtin && node.builtin >= Builtin::random_normal) return &node;
  if (node.kind == Node::Kind::call && varying_part(program, program.functions[node.index]->body) != nullptr) {
    return &node;
  }
  for (const Node& child : node.children) {
    if (const Node* part = varying_part(program, child)) return part;
  }
  return nullptr;
}

void report_mixed_reductions(Session& session, const Interaction& one, const Access& first, const Interaction& other,
                             const Access& second) {
  if (first.what != second.what || one.outputs[first.output].reducer == other.outputs[second.output].reducer) return;
  session
      .error(second.span,
             fmt::format("`{}` is the target of two different reductions", quantity_name(session.program, first.what)))
      .note(first.span, "the other is here");
}

class InteractionChecker {
 public:
  InteractionChecker(Session& session, const syntax::Interaction& source, Interaction& result)
      : session_(session), program_(session.program), source_(source), result_(result) {}

  void check_heading() {
    member_names_ = members();
    constants();
  }

  void check_body() {
    Setting setting{Setting::Kind::interaction, -1, &result_, member_names_};
    if (source_.is_neighborhood) setting.neighborhood = &source_;
    Checker checker(session_, setting);
    state(checker);
    if (source_.is_neighborhood ? member_names_.size() >= 2 : !source_.is_group && member_names_.size() == 2) {
      reach(checker);
    }
    result_.common = checker.statements(source_.common);
    std::vector<syntax::Name> names;
    for (const syntax::Output& output : source_.outputs) {
      names.push_back(output.name);
      check_output(session_, checker, output, member_names_, result_);
    }
    session_.report_duplicates(names, "quantity");
    for (const syntax::GroupEvent& event : source_.events) {
      checker.begin_output(static_cast<int>(result_.outputs.size()));
      check_group_event(session_, checker, event, result_);
    }
    if (source_.accuracy) long_range();
    check_constraint(session_, checker, source_, result_);
    exclusive_mutability();
  }

 private:
  std::vector<syntax::Name> members() {
    std::vector<syntax::Name> names;
    for (const syntax::Member& member : source_.members) {
      names.push_back(member.name);
      session_.report_duplicates(member.types, "type");
      std::set<int> types;
      for (const syntax::Name& type : member.types) types.insert(session_.particle_type(type));
      types.erase(-1);
      result_.members.emplace_back(types.begin(), types.end());
    }
    session_.report_duplicates(names, "member");
    if (source_.is_neighborhood && (names.size() < 2 || names.size() > limits::group_members)) {
      session_.error(result_.span,
                     fmt::format("a neighborhood has a centre, and from 1 to {} members for its neighbours",
                                 limits::group_members - 1));
    } else if (!source_.is_neighborhood && !source_.is_group && names.size() != 2) {
      session_.error(result_.span,
                     fmt::format("a pair interaction has two members, but `{}` has {}", result_.name, names.size()));
    } else if (names.empty() || names.size() > limits::group_members) {
      session_.error(result_.span, fmt::format("a group has from 1 to {} members", limits::group_members));
    }
    return names;
  }

  void constants() {
    std::vector<syntax::Name> names;
    for (const syntax::Declaration& constant : source_.constants) {
      names.push_back(constant.name);
      if (!source_.is_group && !constant.is_mutable) {
        session_.error(constant.name.span, "a pair has state, and no constants")
            .help(fmt::format("write `{}: mut {}`; it starts at zero", constant.name.name, constant.type.span.text()));
      }
      result_.constants.push_back(
          {constant.name.name, session_.stored_type(constant.type).value_or(Type{}), constant.is_mutable});
    }
    if (!source_.is_group && !names.empty()) {
      if (source_.separation) names.push_back(*source_.separation);
      if (source_.distance) names.push_back(*source_.distance);
      if (!source_.cutoff) {
        session_.error(names.front().span, "a pair keeps state only inside a cutoff, and this interaction has none")
            .help("give it one, as in `for r < 2.5`");
      }
    }
    session_.report_duplicates(names, source_.is_group ? "constant" : "name");
  }

  void state(Checker& checker) {
    for (int index = 0; index < std::ssize(result_.constants); ++index) {
      if (!result_.constants[index].is_mutable) continue;
      result_.state[index] = checker.declare_state(source_.constants[index].name, result_.constants[index].type);
    }
  }

  void reach(Checker& checker) {
    if (source_.distance) {
      for (int member = 0; member < std::ssize(member_names_); ++member) {
        checker.measure(member, source_.distance->span);
      }
      if (source_.separation) session_.report_duplicates({*source_.separation, *source_.distance}, "name");
    }
    // In a neighborhood, each reduction declares these two for its own neighbour.
    if (source_.distance && !source_.is_neighborhood) {
      result_.separation = checker.declare(source_.separation.value_or(syntax::Name{}), program_.vector_type(), false);
      result_.distance = checker.declare(*source_.distance, Type{}, false);
    }
    if (source_.cutoff && !source_.accuracy) check_cutoff(session_, checker, *source_.cutoff, result_);
    if (source_.is_neighborhood && !source_.cutoff) {
      session_.error(source_.distance->span, "a neighborhood needs a cutoff").help("write `for r < 2.5`");
    }
    std::vector<std::string> groups;
    for (const syntax::Interaction& other : program_.unit->interactions) {
      groups.push_back(other.is_group ? other.name.name : "");
    }
    for (const syntax::Name& name : source_.exclusions) {
      if (const auto found = std::ranges::find(groups, name.name); found != groups.end()) {
        result_.exclusions.push_back(static_cast<int>(found - groups.begin()));
      } else {
        session_.error(name.span, fmt::format("there is no fixed group interaction `{}`", name.name))
            .help(syntax::suggest(name.name, groups));
      }
    }
    std::ranges::sort(result_.exclusions);
  }

  /// The lowering checks the form of the energy.
  void long_range() {
    Checker outside(session_, {.advice = "an accuracy is made of numbers and globals without `mut`"});
    const std::string what = fmt::format("the accuracy of `{}`", result_.name);
    result_.accuracy = outside.convert(outside.value(*source_.accuracy), Type{}, what);
    require_constant(session_, *result_.accuracy, what);
    if (source_.cutoff) {
      session_.error(source_.cutoff->span, "a long-range interaction has no cutoff")
          .help("it sums over all pairs; for those within a distance, write a `pair interaction`");
    }
    if (result_.members.size() == 2 && result_.members[0] != result_.members[1]) {
      session_.error(source_.members[1].types[0].span, "both members of a long-range interaction need the same types")
          .help("list all the types for each, as in `(a: A | B, b: A | B)`");
    }
    if (program_.dimension > 3) {
      session_.error(result_.span, fmt::format("a long-range interaction needs one to three dimensions, and the box "
                                               "has {}",
                                               program_.dimension));
    }
    const auto other = std::ranges::find(result_.outputs, false, &Output::is_potential);
    if (result_.outputs.size() == 1 && other == result_.outputs.end() && source_.events.empty()) return;
    const Span& where = !source_.events.empty()          ? source_.events[0].keyword
                        : other != result_.outputs.end() ? other->span
                        : result_.outputs.empty()        ? result_.span
                                                         : result_.outputs[1].span;
    session_.error(where, "a long-range interaction has one `potential`, and nothing else")
        .help("give each further term an interaction of its own");
  }

  void exclusive_mutability() {
    for (const Access& read : result_.reads) {
      const auto write = std::ranges::find(result_.writes, read.what, &Access::what);
      if (write == result_.writes.end()) continue;
      const std::string& name = quantity_name(program_, read.what);
      session_
          .error(read.span,
                 read.measured
                     ? fmt::format("this distance reads the position `{}`, which the interaction writes", name)
                     : fmt::format("`{}` is read by the interaction that writes it", read.span.text()))
          .note(write->span, fmt::format("`{}` is a target here", name))
          .help(read.measured
                    ? "collect the displacement in another quantity, and add it after the update"
                    : fmt::format("compute `{}` in an interaction of its own, and update that one first", name));
    }
    for (const Access& second : result_.writes) {
      const auto first = std::ranges::find(result_.writes, second.what, &Access::what);
      report_mixed_reductions(session_, result_, *first, result_, second);
    }
  }

  Session& session_;
  const Program& program_;
  const syntax::Interaction& source_;
  Interaction& result_;
  std::vector<syntax::Name> member_names_;
};

}  // namespace

std::vector<int> Interaction::types() const {
  std::set<int> all;
  for (const std::vector<int>& member : members) all.insert(member.begin(), member.end());
  return {all.begin(), all.end()};
}

bool require_constant(Session& session, const Node& node, std::string_view what) {
  const Node* part = varying_part(session.program, node);
  if (part == nullptr) return true;
  session.error(part->span, fmt::format("{} must be constant, but `{}` can change", what, part->span.text()))
      .help("use numbers, and globals without `mut`");
  return false;
}

void check_interactions(Session& session) {
  const std::vector<syntax::Interaction>& sources = session.program.unit->interactions;
  session.program.interactions.resize(sources.size());
  std::vector<syntax::Name> names;
  std::vector<InteractionChecker> checkers;
  for (const syntax::Interaction& source : sources) {
    Interaction& result = session.program.interactions[names.size()];
    names.push_back(source.name);
    result.name = source.name.name;
    result.span = source.name.span;
    result.is_group = source.is_group;
    result.is_neighborhood = source.is_neighborhood;
    result.is_long_range = source.accuracy.has_value();
    checkers.emplace_back(session, source, result).check_heading();
  }
  // A `connect` may name an interaction that comes later.
  for (InteractionChecker& checker : checkers) checker.check_body();
  session.report_duplicates(names, "interaction");
}

void check_joint_update(Session& session, const std::vector<Selection>& parts, const Span& statement) {
  for (const Selection& writing : parts) {
    const Interaction& writer = session.program.interactions[writing.interaction];
    for (const Selection& other_part : parts) {
      if (other_part.interaction == writing.interaction) continue;
      const Interaction& other = session.program.interactions[other_part.interaction];
      for (const Access& write : writer.writes) {
        if (!writing.includes(write.output)) continue;
        for (const Access& read : other.reads) {
          if (read.what != write.what || !other_part.includes(read.output)) continue;
          session
              .error(statement, fmt::format("`{}` reads `{}`, which `{}` writes in the same update", other.name,
                                            quantity_name(session.program, read.what), writer.name))
              .note(read.span, "read here")
              .note(write.span, "a target here")
              .help("give each an `update` statement of its own");
        }
        for (const Access& second : other.writes) {
          if (writing < other_part && other_part.includes(second.output)) {
            report_mixed_reductions(session, writer, write, other, second);
          }
        }
      }
    }
  }
}

}  // namespace pdsl::verify
