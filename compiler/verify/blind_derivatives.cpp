#include "compiler/verify/blind_derivatives.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "compiler/verify/uses.hpp"
#include "compiler/verify/verify.hpp"

namespace pdsl::verify {
namespace {

/// What each value is computed from, anywhere in a program and in any order.
class Dependences {
 public:
  explicit Dependences(const Program& program) : program_(program) {
    for (int index = 0; index < std::ssize(program.functions); ++index) {
      if (const auto& function = program.functions[index]) {
        assigned_[{function_result, index}] = sources_of(function->body, {});
      }
    }
    for (int index = 0; index < std::ssize(program.interactions); ++index) add_interaction(index);
    for (const Simulation& simulation : program.simulations) {
      for (const StepBlock& block : simulation.blocks) {
        for (const Filter& filter : block.filters) {
          for (const Segment& segment : filter.segments) sources_of(segment.statements, {filter.type});
        }
      }
    }
  }

  /// Forgets the program's own derivatives, and finds those of an expression.
  void take_only(const Node& query, int type) {
    derivatives_.clear();
    sources_of(query, {type});
  }

  void warn(syntax::Diagnostics& diagnostics) const {
    for (const Derivative& derivative : derivatives_) {
      const Values followed = reachable(derivative.of, false);
      if (overlap(followed, derivative.by)) continue;
      for (const Stored& value : followed) {
        if (!updated_.contains(value) || !overlap(reachable(updated_.at(value), true), derivative.by)) continue;
        const std::string_view by = derivative.node->children[1].span.text();
        diagnostics
            .warning(
                derivative.node->span,
                fmt::format("this is zero: `{}` comes in only through the `update` that gives `{}`, and `diff` does "
                            "not follow an update",
                            by, name_of(program_, value)))
            .help("differentiate inside the interaction, in a `quantity` or a `potential` of its own");
        break;
      }
    }
  }

 private:
  using Values = std::set<Stored>;
  // Beside quantities and globals there are these kinds of value, which stand in the place of a type.
  static constexpr int variable = -2;
  static constexpr int function_result = -3;

  struct Scope {
    int type = -1;
    const Interaction* interaction = nullptr;
  };
  struct Derivative {
    const Node* node;
    Values of;
    Values by;
  };

  static bool overlap(const Values& some, const Values& others) {
    return std::ranges::any_of(others, [&](const Stored& one) { return some.contains(one); });
  }

  void add_interaction(int index) {
    const Interaction& interaction = program_.interactions[index];
    sources_of(interaction.common, {-1, &interaction});
    for (int output = 0; output < std::ssize(interaction.outputs); ++output) {
      Values sources = sources_of(interaction.outputs[output].value, {-1, &interaction});
      for (const Access& read : interaction.reads) {
        if (read.measured) sources.insert({read.what.type, read.what.quantity});
      }
      for (const Stored& target : targets_of(program_, {index, output})) {
        updated_[target].insert(sources.begin(), sources.end());
      }
    }
  }

  /// Gives what a name stands for. A member's quantity is one for each of the member's types.
  Values named_by(const Node& node, const Scope& scope) const {
    if (node.kind == Node::Kind::variable) return {{variable, node.index}};
    if (node.kind == Node::Kind::global) return {{-1, node.index}};
    if (node.kind == Node::Kind::quantity) return {{scope.type, node.index}};
    if (node.kind == Node::Kind::call) return {{function_result, node.index}};
    Values values;
    if (node.kind != Node::Kind::field) return values;
    for (const int type : scope.interaction->members[node.index]) {
      values.insert({type, syntax::find_named(program_.types[type].quantities, node.name)});
    }
    return values;
  }

  /// Gives the values that a node reads, and on the way notes its assignments and its derivatives.
  Values sources_of(const Node& node, Scope scope) {
    const int own_type = scope.type;
    scope.type = node.subject().value_or(own_type);
    if (node.kind == Node::Kind::survey) scope.interaction = &program_.interactions[node.index];
    std::vector<Values> parts;
    parts.reserve(node.children.size());
    for (const Node& child : node.children) parts.push_back(sources_of(child, scope));
    if (node.kind == Node::Kind::let) assigned_[{variable, node.index}].merge(parts[0]);
    if (node.kind == Node::Kind::assign) {
      assigned_[*named_by(whole_of(node.children[0]), scope).begin()].merge(parts[1]);
    }
    if (!node.has_value) return {};
    if (node.kind == Node::Kind::derivative) {
      derivatives_.push_back({&node, parts[0], named_by(whole_of(node.children[1]), scope)});
    }
    Values sources = named_by(node, scope);
    if (node.kind == Node::Kind::sample) sources.insert({own_type, program_.types[own_type].position});
    for (std::size_t at = 0; at < parts.size(); ++at) {
      if (node.kind == Node::Kind::call) {
        assigned_[{variable, program_.functions[node.index]->parameters[at]}].insert(parts[at].begin(),
                                                                                     parts[at].end());
      }
      sources.merge(parts[at]);
    }
    return sources;
  }

  Values reachable(Values found, bool through_updates) const {
    for (std::vector<Stored> open(found.begin(), found.end()); !open.empty();) {
      const Stored value = open.back();
      open.pop_back();
      for (const std::map<Stored, Values>* edges : {&assigned_, &updated_}) {
        if (!edges->contains(value) || (edges == &updated_ && !through_updates)) continue;
        for (const Stored& source : edges->at(value)) {
          if (found.insert(source).second) open.push_back(source);
        }
      }
    }
    return found;
  }

  const Program& program_;
  std::map<Stored, Values> assigned_;  ///< A `let`, an assignment or a call gives these their values.
  std::map<Stored, Values> updated_;
  std::vector<Derivative> derivatives_;
};

}  // namespace

void warn_of_blind_derivatives(const Program& program, syntax::Diagnostics& diagnostics) {
  Dependences(program).warn(diagnostics);
}

void warn_of_blind_derivatives(const Program& program, const Node& query, int type, syntax::Diagnostics& diagnostics) {
  if (find_all(query, Node::Kind::derivative).empty()) return;
  Dependences dependences(program);
  dependences.take_only(query, type);
  dependences.warn(diagnostics);
}

}  // namespace pdsl::verify
