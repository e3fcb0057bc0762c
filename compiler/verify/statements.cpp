// Blocks, `let`, assignment, `if` and `for`.

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "compiler/verify/checker.hpp"

namespace pdsl::verify {
namespace {

using Syntax = syntax::Node::Kind;
using Kind = Node::Kind;

/// Gives a node with these children, or a failed one if any of them is.
template <class... Children>
Node parent(Node node, Children... children) {
  if ((children.failed() || ...)) return {};
  (node.children.push_back(std::move(children)), ...);
  return node;
}

Node effect(Kind kind, const Span& span, int index = 0) {
  return {.kind = kind, .span = span, .index = index, .has_value = false};
}

}  // namespace

int Checker::declare(const syntax::Name& name, const std::optional<Type>& type, bool assignable) {
  std::vector<abi::Variable>& variables = session_.program.variables;
  const int variable = type ? static_cast<int>(variables.size()) : -1;
  if (type) variables.push_back({name.name, *type});
  const bool is_of_particle = setting_.type >= 0 || !setting_.members.empty();
  locals_.push_back({name.name, name.span, variable, assignable, {}, is_of_particle, is_on_mesh()});
  return variable;
}

int Checker::declare_state(const syntax::Name& name, const Type& type) {
  const int variable = declare(name, type, /*assignable=*/true);
  locals_.back().is_state = true;
  return variable;
}

void Checker::begin_output(int index) {
  output_ = index;
  sealed_ = locals_.size();
  taint_ = {};
}

void Checker::pass_barrier() {
  for (Local& local : locals_) local.taint.freeze();
}

Node Checker::statement(const syntax::Node& node) {
  if (is_event(node)) return event(node);
  switch (node.kind) {
    case Syntax::insert: return insertion(node);
    case Syntax::let: return let(node);
    case Syntax::assign: return assign(node);
    case Syntax::loop: return loop(node);
    case Syntax::conditional: return conditional(node, false);
    case Syntax::block: return block(node, false);
    case Syntax::update:
    case Syntax::constrain:
    case Syntax::callback: {
      const char* word = node.kind == Syntax::update ? "update" : node.kind == Syntax::constrain ? "constrain" : "call";
      if (setting_.kind == Setting::Kind::function || setting_.kind == Setting::Kind::interaction) {
        return fail(node.span, fmt::format("`{}` belongs in a filter of a simulation", word));
      }
      if (setting_.kind == Setting::Kind::insertion) {
        return fail(node.span, fmt::format("`{}` cannot stand in the block of an `insert`", word));
      }
      if (is_on_mesh()) return fail(node.span, fmt::format("`{}` cannot stand in a `mesh` filter", word));
      if (nesting_ == 0) return fail(node.span, fmt::format("`{}` belongs in a `particle` filter", word));
      return fail(node.span, fmt::format("`{}` cannot stand inside an `if` or a `for`", word),
                  "the schedule is fixed at compile time; choose steps with `step` and `once`");
    }
    default:
      if (value(node).failed()) return {};
      return fail(node.span, "this value is not used", node.text == "==" ? "`==` compares; `=` assigns" : "");
  }
}

Node Checker::statements(const syntax::Node& block) {
  Node result = effect(Kind::block, block.span);
  for (const syntax::Node& child : block.children) result.children.push_back(statement(child));
  return result;
}

Node Checker::block(const syntax::Node& node, bool wants_value) {
  if (wants_value && node.children.empty()) return fail(node.span, "this block must end with its value, but is empty");
  const std::size_t scope = locals_.size();
  ++nesting_;
  Node result = effect(Kind::block, node.span);
  for (const syntax::Node& child : node.children) {
    result.children.push_back(wants_value && &child == &node.children.back() ? value(child) : statement(child));
  }
  --nesting_;
  locals_.resize(scope);
  if (!wants_value) return result;
  if (result.children.back().failed()) return {};
  result.type = result.children.back().type;
  result.has_value = true;
  return result;
}

Node Checker::conditional(const syntax::Node& node, bool wants_value) {
  const auto branch = [&](const syntax::Node& child) { return wants_value ? value(child) : statement(child); };
  const Taint outer = std::exchange(taint_, {});
  Node condition = convert(value(node.children[0]), {Scalar::boolean, {}}, "a condition");
  const Taint outer_branch = branch_taint_;
  branch_taint_.add(taint_);
  taint_.add(outer);
  Node yes = branch(node.children[1]);
  Node no = node.children.size() > 2 ? branch(node.children[2]) : effect(Kind::block, node.span);
  branch_taint_ = outer_branch;
  Node result = effect(Kind::conditional, node.span);
  if (wants_value) {
    if (node.children.size() < 3) return fail(node.span, "an `if` that gives a value needs an `else`");
    if (yes.failed() || no.failed()) return {};
    yes = with_scalar(std::move(yes), no.type.scalar);
    no = convert(std::move(no), yes.type, "the value after `else`");
    result.type = yes.type;
    result.has_value = true;
  }
  return parent(std::move(result), std::move(condition), std::move(yes), std::move(no));
}

Node Checker::let(const syntax::Node& node) {
  const syntax::Name& name = node.names[0];
  const std::string outer_name = std::exchange(defining_, name.name);
  const Taint outer = std::exchange(taint_, {});
  Node initial = value(node.children[0]);
  defining_ = outer_name;
  std::optional<Type> type = initial.failed() ? std::nullopt : std::optional(initial.type);
  if (node.children.size() > 1) {
    type = this->type(node.children[1]);
    initial = type ? convert(std::move(initial), *type, fmt::format("`{}`", name.name)) : Node{};
  }
  const int variable = declare(name, type, true);
  locals_.back().taint = taint_;
  // A function's draws count against its callers even if nothing uses them, so that `diff` need not look inside.
  if (setting_.kind == Setting::Kind::function) {
    taint_.add(outer);
  } else {
    taint_ = outer;
  }
  return parent(effect(Kind::let, node.span, variable), std::move(initial));
}

bool Checker::is_assignable(const Node& target) {
  const Program& program = session_.program;
  const auto refuse = [&](std::string_view why) -> syntax::Diagnostic& {
    return session_.error(target.span, fmt::format("cannot assign to `{}`: {}", target.span.text(), why));
  };
  const bool is_newborn = setting_.kind == Setting::Kind::insertion;
  const bool is_reducing = setting_.kind == Setting::Kind::global && setting_.type >= 0;
  if (target.kind == Kind::element) return is_assignable(target.children[0]);
  if (target.kind == Kind::variable) {
    const Local* local = find_local(program.variables[target.index].name);
    if (local->assignable && local >= locals_.data() + sealed_) return true;
    refuse("it is read-only here")
        .note(local->span, "declared here")
        .help(local->is_state ? "only the statements of `common` assign an interaction's state" : "copy it with `let`");
  } else if (target.kind == Kind::quantity) {
    const ParticleType& type = program.types[setting_.type];
    if (is_newborn || (type.quantities[target.index].is_mutable && !is_reducing)) return true;
    refuse(is_reducing ? "an expression changes no state" : "it is not `mut`")
        .note(type.quantity_spans[target.index], "declared here");
  } else if (target.kind == Kind::global) {
    const Global& global = program.globals[target.index];
    const bool is_global_filter =
        setting_.kind == Setting::Kind::global && setting_.type < 0 && setting_.mesh_of_modes < 0;
    if (global.type.is_table()) {
      refuse("only the host gives a table its values").note(global.span, "declared here");
      return false;
    }
    if (global.is_mutable && is_global_filter) return true;
    refuse(global.is_mutable ? "only a `global` filter or the host changes a global" : "it is not `mut`")
        .note(global.span, "declared here");
  } else if (target.kind == Kind::field) {
    refuse("an interaction changes particles only through its targets");
  } else if (target.kind == Kind::group_constant) {
    refuse(setting_.interaction->constants[target.index].is_mutable ? "a reduction only reads an interaction's state"
                                                                    : "it is not `mut`");
  } else {
    refuse("it is not a variable");
  }
  return false;
}

Node Checker::assign(const syntax::Node& node) {
  if (nesting_ == 0) taint_ = {};
  Node target = value(node.children[0]);
  Node assigned = value(node.children[1]);
  if (target.failed() || !is_assignable(target)) return {};
  if (node.text != "=") {
    assigned = apply(binary_operator(node.text.substr(0, 1)), node.text, node.span, {target, std::move(assigned)});
  }
  assigned = convert(std::move(assigned), target.type, fmt::format("`{}`", target.span.text()));
  const Node* root = &target;
  while (root->kind == Kind::element) root = root->children.data();
  Local* local = root->kind == Kind::variable ? find_local(session_.program.variables[root->index].name) : nullptr;
  if (local != nullptr && !local->is_state) {
    local->taint.add(taint_);
    local->taint.add(branch_taint_);
  }
  return parent(effect(Kind::assign, node.span), std::move(target), std::move(assigned));
}

Node Checker::loop(const syntax::Node& node) {
  const Type integer{Scalar::integer, {}};
  Node first = convert(value(node.children[0]), integer, "a bound of a loop");
  Node end = convert(value(node.children[1]), integer, "a bound of a loop");
  const int counter = declare(node.names[0], integer, false);
  Node body = block(node.children[2], false);
  locals_.pop_back();
  Node result = effect(Kind::loop, node.span, counter);
  result.other = calls_++;
  return parent(std::move(result), std::move(first), std::move(end), std::move(body));
}

}  // namespace pdsl::verify
