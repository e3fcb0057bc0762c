// Reductions over a particle type, over the pairs or the groups of an interaction, or over a particle's neighbours.

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "compiler/verify/checker.hpp"

namespace pdsl::verify {
namespace {

using Kind = Node::Kind;

Node integer_one(const Span& span) {
  return {.kind = Kind::constant, .span = span, .type = {Scalar::integer, {}}, .bits = 1};
}

bool has_positions(const Program& program, const Interaction& interaction) {
  return std::ranges::all_of(interaction.types(), [&](int type) { return program.types[type].position >= 0; });
}

}  // namespace

/// A setting of its own seals the variables round it. With `hides_particle` it cannot even read those of a particle.
Node Checker::in_setting(Setting setting, bool hides_particle, const std::function<Node()>& check) {
  const std::size_t scope = locals_.size();
  std::swap(setting_, setting);
  const std::size_t outer_sealed = std::exchange(sealed_, scope);
  const std::size_t outer_hidden = std::exchange(hidden_, hides_particle ? scope : hidden_);
  const Taint outer_taint = std::exchange(taint_, {});
  Node result = check();
  taint_.freeze();
  taint_.add(outer_taint);
  hidden_ = outer_hidden;
  sealed_ = outer_sealed;
  locals_.resize(scope);
  setting_ = std::move(setting);
  return result;
}

/// Puts the distance and the separation of two members in scope, under the interaction's own names for them. Where it
/// has none, they are `r` and `d`, unless those mean something else.
Node Checker::with_distance(int interaction, const Span& span, const std::function<Node()>& check) {
  const Program& program = session_.program;
  if (setting_.members.size() != 2 || !has_positions(program, program.interactions[interaction])) return check();
  const syntax::Interaction& source = program.unit->interactions[interaction];
  const Node separation{Kind::separation, span, program.vector_type(), {}, 0, 1};
  Node block{Kind::block, span};
  const auto define = [&](const std::optional<syntax::Name>& own_name, const std::string& usual_name,
                          const Node& value) {
    const bool is_taken = find_local(usual_name) != nullptr || syntax::find_named(program.globals, usual_name) >= 0 ||
                          syntax::find_named(setting_.interaction->constants, usual_name) >= 0;
    if (!own_name && is_taken) return;
    const int variable = declare(own_name.value_or(syntax::Name{usual_name, span}), value.type, false);
    block.children.push_back(
        {.kind = Kind::let, .span = span, .children = {value}, .index = variable, .has_value = false});
  };
  define(source.separation, "d", separation);
  define(source.distance, "r", apply(Builtin::length, "length", span, {separation}));
  block.children.push_back(check());
  if (block.children.back().failed()) return {};
  block.type = block.children.back().type;
  return block;
}

/// Checks an operand, with the quantities of the subject's particles or its members in scope.
Node Checker::for_each_of(const Node& subject, const std::function<Node()>& check) {
  const Program& program = session_.program;
  if (subject.is_over_neighbors()) return for_each_neighbor(subject.index, subject.span, check);
  Setting setting{.kind = Setting::Kind::global, .allows_aggregates = true, .advice = setting_.advice};
  if (subject.kind == Kind::aggregate) {
    setting.type = subject.index;
    // An `insert` and a survey have kernels of their own, and are handed the values of the reductions in them.
    const bool is_handed_over =
        setting_.kind == Setting::Kind::insertion || setting_.kind == Setting::Kind::interaction;
    const bool is_of_mesh = program.types[subject.index].is_mesh;
    return in_setting(setting, is_handed_over || is_on_mesh() || is_of_mesh, check);
  }
  Interaction of_members;  // The reads are noted in this, and not in the model's own.
  of_members.members = program.interactions[subject.index].members;
  of_members.constants = program.interactions[subject.index].constants;
  setting.kind = Setting::Kind::interaction;
  setting.interaction = &of_members;
  for (const syntax::Member& member : program.unit->interactions[subject.index].members) {
    setting.members.push_back(member.name);
  }
  return in_setting(setting, /*hides_particle=*/true,
                    [&] { return with_distance(subject.index, subject.span, check); });
}

/// Gives an aggregate or a survey that has no operand yet. A particle type hides an interaction of the same name.
std::optional<Node> Checker::subject_of_reduction(const syntax::Name& name, const Span& span) {
  const Program& program = session_.program;
  if (const int type = syntax::find_named(program.types, name.name); type >= 0) {
    return Node{.kind = Kind::aggregate, .span = span, .index = type};
  }
  if (const int index = syntax::find_named(program.interactions, name.name); index >= 0) {
    if (program.interactions[index].is_neighborhood) {
      fail(name.span, fmt::format("`{}` is a neighborhood, so it has no pairs or groups to go through", name.name),
           "give it a `quantity`, and reduce that over the particles");
      return std::nullopt;
    }
    if (program.interactions[index].is_long_range) {
      fail(name.span, fmt::format("`{}` is of long range, so its pairs cannot be gone through", name.name),
           "reduce over a pair interaction, or over the particles' energies");
      return std::nullopt;
    }
    const std::vector<std::vector<int>>& members = program.interactions[index].members;
    const bool is_broken = members.empty() || std::ranges::any_of(members, &std::vector<int>::empty);
    return is_broken ? std::nullopt : std::optional(Node{.kind = Kind::survey, .span = span, .index = index});
  }
  std::vector<std::string> known = syntax::names_of(program.types);
  std::ranges::move(syntax::names_of(program.interactions), std::back_inserter(known));
  fail(name.span, fmt::format("there is no particle type or interaction `{}`", name.name),
       syntax::suggest_or_list(name.name, known));
  return std::nullopt;
}

Node Checker::count_of(Node subject) {
  subject.type = {Scalar::integer, {}};
  if (subject.kind == Kind::aggregate) {
    subject.kind = Kind::count;
  } else if (subject.kind == Kind::survey && session_.program.interactions[subject.index].is_group) {
    subject.kind = Kind::group_count;
  } else {
    subject.children = {integer_one(subject.span)};
  }
  return subject;
}

Node Checker::reduce(Node subject, const std::string& how, const syntax::Node& operand) {
  Node each = for_each_of(subject, [&] { return value(operand); });
  if (how == "count") each = convert(std::move(each), {Scalar::boolean, {}}, "the condition of `count`");
  if (each.type.scalar == Scalar::boolean) each = apply(Builtin::to_i64, how, operand.span, {each});
  if (how == "mean") each = with_scalar(std::move(each), Scalar::real);
  if (each.failed()) return {};
  if (each.type.is_table()) return fail(each.span, fmt::format("`{}` needs numbers, but this is a table", how));
  subject.type = each.type;
  subject.reducer = how == "min" ? abi::Reducer::min : how == "max" ? abi::Reducer::max : abi::Reducer::sum;
  subject.children.push_back(std::move(each));
  return subject;
}

/// The operands are the value, the two ends of the range, the number of bins, and perhaps a weight.
Node Checker::histogram(Node subject, std::span<const syntax::Node> operands) {
  const auto number = [&](const syntax::Node& operand, std::string_view what) {
    return convert(value(operand), Type{}, fmt::format("{} of a histogram", what));
  };
  subject.children.push_back(for_each_of(subject, [&] {
    Node array{Kind::array, subject.span, {}, {number(operands[0], "the value")}};
    if (operands.size() > 4) array.children.push_back(number(operands[4], "the weight"));
    array.type.shape = {static_cast<int>(array.children.size())};
    return std::ranges::any_of(array.children, &Node::failed) ? Node{} : array;
  }));
  for (const syntax::Node& end : operands.subspan(1, 2)) {
    const Setting for_all{.kind = Setting::Kind::global,
                          .allows_aggregates = true,
                          .advice = "a histogram has one range, for all particles or pairs"};
    subject.children.push_back(in_setting(for_all, /*hides_particle=*/true, [&] { return number(end, "an end"); }));
  }
  const std::optional<int> bins = length(operands[3]);
  if (!bins || std::ranges::any_of(subject.children, &Node::failed)) return {};
  subject.bins = *bins;
  subject.type = {Scalar::real, {*bins}};
  return subject;
}

Node Checker::reduction(const syntax::Node& node, const std::vector<syntax::Name>& subjects,
                        std::span<const syntax::Node> operands) {
  const std::string& how = node.names[0].name;
  const std::vector<std::string> reductions = {"sum", "mean", "min", "max", "count", "histogram"};
  if (std::ranges::count(reductions, how) == 0) {
    return fail(node.names[0].span, fmt::format("unknown reduction `{}`", how),
                syntax::suggest_or_list(how, reductions));
  }
  if (!setting_.allows_aggregates && setting_.neighborhood == nullptr) {
    const bool is_of_interaction = syntax::find_named(session_.program.types, subjects[0].name) < 0 &&
                                   syntax::find_named(session_.program.interactions, subjects[0].name) >= 0;
    return fail(
        node.span,
        fmt::format("`{}` over {} cannot be used here", how, is_of_interaction ? "an interaction" : "a particle type"),
        "compute it in a `global { … }` filter, and keep it in a `mut` global");
  }
  if (how == "histogram" && operands.size() != 4 && operands.size() != 5) {
    return fail(node.span, fmt::format("`histogram` takes 4 or 5 arguments, but has {}", operands.size()),
                "write `histogram(Atom: value, low, high, bins)`, with a weight after those if you want one");
  }
  if (how != "histogram" && operands.size() > 1) {
    return fail(operands[1].span, fmt::format("`{}` takes 1 argument, but has {}", how, operands.size()));
  }

  session_.report_duplicates(subjects, "type");
  std::optional<Node> total;
  std::optional<Node> count;
  const auto include = [&](std::optional<Node>& into, Builtin join, Node part) {
    into = into ? apply(join, how, node.span, {std::move(*into), std::move(part)}) : std::move(part);
  };
  const Builtin join = how == "min" ? Builtin::min : how == "max" ? Builtin::max : Builtin::add;
  for (const syntax::Name& name : subjects) {
    const std::optional<Node> subject =
        setting_.neighborhood != nullptr ? neighbors_to_reduce(node, subjects) : subject_of_reduction(name, node.span);
    if (!subject) return {};
    if (operands.empty()) return count_of(*subject);
    include(total, join, how == "histogram" ? histogram(*subject, operands) : reduce(*subject, how, operands[0]));
    include(count, Builtin::add, count_of(*subject));
  }
  if (how != "mean") return *total;
  return apply(Builtin::divide, how, node.span,
               {*total, apply(Builtin::max, how, node.span, {*count, integer_one(node.span)})});
}

}  // namespace pdsl::verify
