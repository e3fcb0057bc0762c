#include "compiler/verify/verify.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compiler/common/limits.hpp"
#include "compiler/syntax/parse.hpp"
#include "compiler/verify/blind_derivatives.hpp"
#include "compiler/verify/interactions.hpp"
#include "compiler/verify/lost_results.hpp"
#include "compiler/verify/simulations.hpp"

namespace pdsl::verify {
namespace {

abi::Variable declared_quantity(Session& session, const syntax::Declaration& declaration) {
  const std::optional<Type> type = session.stored_type(declaration.type);
  if (!type) session.broken_names.push_back(declaration.name.name);
  return {declaration.name.name, type.value_or(Type{}), declaration.is_mutable};
}

void declare_globals(Session& session) {
  std::vector<syntax::Name> names;
  for (const syntax::Global& global : session.program.unit->globals) names.push_back(global.declaration.name);
  std::ranges::fill(session.progress, Session::GlobalProgress{Session::Stage::untouched, Session::Stage::untouched});
  for (int index = 0; index < std::ssize(names); ++index) session.declare_global(index);
  session.report_duplicates(names, "global");
}

/// `type_names` has those of the types so far.
void declare_types(Session& session, const std::vector<syntax::Particle>& all, bool are_meshes,
                   std::vector<syntax::Name>& type_names) {
  for (const syntax::Particle& particle : all) {
    ParticleType type;
    type.is_mesh = are_meshes;
    std::vector<syntax::Name> names;
    for (const syntax::Declaration& quantity : particle.quantities) {
      if (quantity.type.text == "position" && are_meshes) {
        session.error(quantity.type.span, "a mesh has no `position`").help("`node_position()` says where a node is");
      } else if (quantity.type.text == "position" && type.position >= 0) {
        session.error(quantity.name.span, "a particle type has only one `position`")
            .note(type.quantity_spans[type.position], "the first is here")
            .help("use `[f64; NDIM]` for other vectors");
      } else if (quantity.type.text == "position") {
        type.position = static_cast<int>(names.size());
      }
      names.push_back(quantity.name);
      type.quantities.push_back(declared_quantity(session, quantity));
      type.quantity_spans.push_back(quantity.name.span);
    }
    session.report_duplicates(names, "quantity");
    if (names.size() > limits::quantities) {
      syntax::Diagnostic{names.back().span, fmt::format("a type may have at most {} quantities", limits::quantities)}
          .raise();
    }
    for (const syntax::Name& name : particle.names) {
      if (type_names.size() == limits::particle_types) {
        syntax::Diagnostic{name.span, fmt::format("a model may have at most {} particle types", limits::particle_types)}
            .raise();
      }
      type_names.push_back(name);
      type.name = name.name;
      type.span = name.span;
      session.program.types.push_back(type);
    }
  }
}

void declare_particles_and_meshes(Session& session) {
  const syntax::Unit& unit = *session.program.unit;
  std::vector<syntax::Name> names;
  declare_types(session, unit.particles, /*are_meshes=*/false, names);
  declare_types(session, unit.meshes, /*are_meshes=*/true, names);
  session.report_duplicates(names, unit.meshes.empty() ? "particle type" : "particle type or mesh");
  if (unit.meshes.empty() || session.program.dimension <= 3) return;
  session.error(unit.meshes[0].names[0].span,
                fmt::format("a mesh has one to three dimensions, and the box has {}", session.program.dimension));
}

void check_functions(Session& session) {
  std::vector<syntax::Name> names;
  const auto& functions = session.program.unit->functions;
  for (int index = 0; index < std::ssize(functions); ++index) {
    if (functions[index].name.span.source->is_library) continue;
    names.push_back(functions[index].name);
    session.function(index, names.back().span);
  }
  session.report_duplicates(names, "function");
}

/// A library function that failed in a query may be called again, and must then say so again.
void finish_query(Session& session) {
  for (std::optional<Function>& function : session.program.functions) {
    if (function && function->body.failed()) function.reset();
  }
  session.diagnostics.throw_if_errors();
}

}  // namespace

Program verify(syntax::Unit unit, int dimension, const Calculator& calculator) {
  Program program;
  program.unit = std::make_shared<syntax::Unit>(std::move(unit));
  program.dimension = dimension;
  program.functions.resize(program.unit->functions.size());
  for (const syntax::Global& global : program.unit->globals) {
    const syntax::Declaration& declared = global.declaration;
    program.globals.push_back({{declared.name.name, {}, declared.is_mutable}, declared.name.span, std::nullopt});
  }
  Session session{program, calculator};
  declare_globals(session);
  declare_particles_and_meshes(session);
  check_functions(session);
  for (int index = 0; index < std::ssize(program.globals); ++index) session.check_default(index);
  check_interactions(session);
  check_simulations(session);
  session.diagnostics.throw_if_errors();
  warn_of_lost_results(program, session.diagnostics);
  warn_of_blind_derivatives(program, session.diagnostics);
  program.warnings = session.diagnostics.text();
  return program;
}

Node verify_query(Program& program, const Query& query, const Calculator& calculator, std::string& warnings) {
  Session session{program, calculator};
  Setting setting{Setting::Kind::global, query.type};
  setting.allows_aggregates = true;
  setting.advice = query.advice;
  Checker checker(session, setting);
  Node node = checker.value(syntax::parse_expression(*query.source, query.begin));
  if (query.wanted) node = checker.convert(std::move(node), *query.wanted, "the value");
  for (const Node* assignment : find_all(node, Node::Kind::assign)) {
    if (query.type < 0 && find_all(assignment->children[0], Node::Kind::variable).empty()) {
      session.error(assignment->span, "an expression changes no state");
    }
  }
  if (node.type.is_table()) session.error(node.span, "a table is not a value").help("call it, as in `RHO(1.0)`");
  finish_query(session);
  warn_of_blind_derivatives(program, node, query.type, session.diagnostics);
  warnings += session.diagnostics.text();
  return node;
}

std::pair<Node, std::vector<int>> verify_group_query(Program& program, const Query& query, int interaction,
                                                     const std::vector<abi::Variable>& inputs,
                                                     const Calculator& calculator) {
  Session session{program, calculator};
  Interaction of_members;  // The reads are noted in this, and not in the model's own.
  of_members.members = program.interactions[interaction].members;
  Setting setting{Setting::Kind::interaction, -1, &of_members};
  for (const syntax::Member& member : program.unit->interactions[interaction].members) {
    setting.members.push_back(member.name);
  }
  Checker checker(session, setting);
  const Span whole{query.source.get(), query.begin, query.source->text.size()};
  std::vector<int> variables;
  variables.reserve(inputs.size());
  for (const abi::Variable& input : inputs) {
    variables.push_back(checker.declare({input.name, whole}, input.type, false));
  }
  Node node = checker.value(syntax::parse_expression(*query.source, query.begin));
  if (query.wanted) node = checker.convert(std::move(node), *query.wanted, "the value");
  finish_query(session);
  return {std::move(node), variables};
}

void verify_joint_update(Program& program, const std::vector<Selection>& parts, const Span& where) {
  const Calculator none;
  Session session{program, none};
  check_joint_update(session, parts, where);
  session.diagnostics.throw_if_errors();
}

std::set<Selection> updates_of(const Program& program, const Simulation& simulation) {
  std::set<Selection> updates;
  for (const StepBlock& block : simulation.blocks) {
    for (const Filter& filter : block.filters) {
      for (const Segment& segment : filter.segments) {
        for (const Arrival& arrival : segment.arrivals) {
          const Barrier& barrier = program.barriers[arrival.barrier];
          if (barrier.kind == Barrier::Kind::update) updates.insert(barrier.selection);
        }
      }
    }
  }
  return updates;
}

std::vector<const Node*> find_all(const Node& root, Node::Kind kind) {
  std::vector<const Node*> found;
  std::vector<const Node*> open = {&root};
  while (!open.empty()) {
    const Node* node = open.back();
    open.pop_back();
    if (node->kind == kind) found.push_back(node);
    for (const Node& child : node->children) open.push_back(&child);
  }
  return found;
}

bool has_node(const Node& root, bool (Node::*is_of_the_sort)() const) {
  const auto has_one = [&](const Node& child) { return has_node(child, is_of_the_sort); };
  return (root.*is_of_the_sort)() || std::ranges::any_of(root.children, has_one);
}

}  // namespace pdsl::verify
