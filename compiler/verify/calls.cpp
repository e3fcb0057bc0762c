// Everything that is written like a call: functions, builtins and `diff`.

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "compiler/common/embedded.hpp"
#include "compiler/common/limits.hpp"
#include "compiler/syntax/imports.hpp"
#include "compiler/verify/checker.hpp"

namespace pdsl::verify {
namespace {

using Syntax = syntax::Node::Kind;
using Kind = Node::Kind;

/// Advice to import the library module that has a function, if one has.
std::string import_advice(const std::string& function) {
  for (const std::string& module : syntax::library_modules()) {
    const std::string_view text =
        embedded_files().at("compiler/stdlib/" + module.substr(module.find('.') + 1) + ".pdsl");
    if (text.find("\nfn " + function + "(") != std::string_view::npos) return fmt::format("add `import {};`", module);
  }
  return "";
}

}  // namespace

int Checker::find_function(const syntax::Name& name) const {
  const auto& functions = session_.program.unit->functions;
  int found = -1;
  for (int index = 0; index < std::ssize(functions); ++index) {
    if (functions[index].name.name != name.name) continue;
    if (functions[index].name.span.source->is_library) {
      found = index;
    } else if (!name.span.source->is_library) {
      return index;  // A user's function hides the library's, except from the library.
    }
  }
  return found;
}

/// A local table hides every function, and a global one hides those that the user did not write.
bool Checker::names_a_table(const syntax::Name& name) {
  const Program& program = session_.program;
  const int function = find_function(name);
  const bool is_builtin = syntax::find_named(builtin_functions(), name.name) >= 0;
  if (const Local* local = find_local(name.name)) {
    if (local->variable < 0) return function < 0 && !is_builtin;
    return program.variables[local->variable].type.is_table();
  }
  const int global = syntax::find_named(program.globals, name.name);
  if (global < 0 || name.span.source->is_library) return false;
  if (function >= 0 && !program.unit->functions[function].name.span.source->is_library) return false;
  const syntax::Node* written = &program.unit->globals[global].declaration.type;
  while (written->kind == Syntax::array_type) written = written->children.data();
  return written->text == "table";
}

Node Checker::look_up(const syntax::Node& node, Node table, std::span<const syntax::Node> arguments) {
  if (table.failed()) return {};
  if (table.type != Type{Scalar::table, {}}) {
    return fail(table.span, fmt::format("only a table can be called, but this is {}", table.type.text()),
                table.type.is_table() ? "choose one first, as in `RHO[a.kind](r)`" : "");
  }
  if (arguments.size() != 1) {
    return fail(node.span, fmt::format("a table takes 1 argument, but has {}", arguments.size()));
  }
  Node argument = convert(value(arguments[0]), {}, "the argument of a table");
  if (argument.failed()) return {};
  return {.kind = Kind::builtin,
          .span = node.span,
          .children = {std::move(table), std::move(argument)},
          .builtin = Builtin::look_up};
}

Node Checker::call(const syntax::Node& node) {
  const syntax::Name& callee = node.names[0];
  if (names_a_table(callee)) return look_up(node, name({Syntax::name, callee.span, callee.name}), node.children);
  if (const int index = find_function(callee); index >= 0) return user_call(node, index);
  if (callee.name == "id") return id(node);
  if (callee.name == "distvec") return distvec(node);
  if (callee.name == "diff") return derivative(node);
  if (callee.name == "count" && node.children.size() == 1 && node.children[0].kind == Syntax::name) {
    return reduction(node, {{node.children[0].text, node.children[0].span}}, {});
  }
  if (const int index = syntax::find_named(builtin_functions(), callee.name); index >= 0) {
    return builtin_call(node, builtin_functions()[index]);
  }
  if (is_mesh_function(callee.name)) return mesh_call(node);
  if (is_event(node)) return fail(node.span, fmt::format("`{}` is a statement, and has no value", callee.name));
  std::vector<std::string> known = syntax::names_of(builtin_functions());
  known.insert(known.end(), {"id", "distvec", "diff", "deform_box", "delete", "stop"});
  if (!session_.program.meshes().empty()) {
    known.insert(known.end(), {"laplacian", "gradient", "convolve", "sample", "node_position", "wave_vector"});
  }
  for (const syntax::Function& function : session_.program.unit->functions) known.push_back(function.name.name);
  std::string help = import_advice(callee.name);
  if (callee.name == "sum" || callee.name == "mean" || callee.name == "count" || callee.name == "histogram" ||
      callee.name == "density") {
    help = fmt::format("name the particle type first, as in `{}(Atom: …)`", callee.name);
  }
  return fail(callee.span, fmt::format("unknown function `{}`", callee.name),
              help.empty() ? syntax::suggest(callee.name, known) : help);
}

bool Checker::has_arity(const syntax::Node& node, std::size_t arity) {
  if (node.children.size() == arity) return true;
  fail(node.span, fmt::format("`{}` takes {} argument{}, but has {}", node.names[0].name, arity, arity == 1 ? "" : "s",
                              node.children.size()));
  return false;
}

Node Checker::user_call(const syntax::Node& node, int index) {
  Node result{.kind = Kind::call, .span = node.span, .index = index, .other = calls_++};
  for (const syntax::Node& argument : node.children) result.children.push_back(value(argument));
  const Function* function = session_.function(index, node.span);
  if (function == nullptr || !has_arity(node, function->parameters.size())) return {};
  for (std::size_t at = 0; at < result.children.size(); ++at) {
    const abi::Variable parameter = session_.program.variables[function->parameters[at]];
    result.children[at] = convert(std::move(result.children[at]), parameter.type,
                                  fmt::format("`{}` of `{}`", parameter.name, function->name));
  }
  if (function->draw) {
    taint_.add({node.span, std::nullopt});
    fresh_draw_ = node.span;
  }
  if (depth_ + function->depth > limits::total_depth) {
    return fail(node.span, depth_limit_message());
  }
  deepest_ = std::max(deepest_, depth_ + function->depth);
  result.type = function->result;
  if (std::ranges::any_of(result.children, &Node::failed)) return {};
  return result;
}

Node Checker::builtin_call(const syntax::Node& node, const BuiltinFunction& function) {
  if (function.builtin == Builtin::identity && node.children.size() == 1) {
    const std::optional<int> side = length(node.children[0]);
    if (!side) return {};
    if (*side > limits::array_elements / *side) {
      return fail(node.span, array_limit_message());
    }
    return {
        .kind = Kind::builtin, .span = node.span, .type = {Scalar::real, {*side, *side}}, .builtin = Builtin::identity};
  }
  std::vector<Node> arguments;
  arguments.reserve(node.children.size());
  for (const syntax::Node& argument : node.children) arguments.push_back(value(argument));
  if (!has_arity(node, function.arity)) return {};
  Node result = apply(function.builtin, function.name, node.span, std::move(arguments));
  if (function.builtin == Builtin::random_normal || function.builtin == Builtin::random_uniform) {
    result.other = function.builtin == Builtin::random_normal ? normal_draws_++ : uniform_draws_++;
    taint_.add({node.span, std::nullopt});
    fresh_draw_ = node.span;
  }
  return result;
}

Node Checker::id(const syntax::Node& node) {
  Node result{Kind::id, node.span, {Scalar::integer, {}}, {}, -1};
  if (setting_.members.empty()) {
    if (setting_.type < 0) return fail(node.span, "`id` needs a particle, and there is none here");
    return has_arity(node, 0) ? result : Node{};
  }
  if (node.children.size() != 1 || node.children[0].kind != Syntax::name) {
    return fail(node.span, "in an interaction, `id` takes a member",
                fmt::format("write `id({})`", setting_.members[0].name));
  }
  result.index = member({node.children[0].text, node.children[0].span});
  return result.index < 0 ? Node{} : result;
}

Node Checker::distvec(const syntax::Node& node) {
  if (!has_arity(node, 2)) return {};
  std::vector<int> ends;
  for (const syntax::Node& end : node.children) {
    if (end.kind != Syntax::name || setting_.members.empty()) {
      return fail(end.span, "`distvec` takes two members of an interaction",
                  "between two points, use `nearest_image(b - a)`");
    }
    ends.push_back(member({end.text, end.span}));
    if (ends.back() < 0 || !measure(ends.back(), node.span)) return {};
  }
  return {Kind::separation, node.span, session_.program.vector_type(), {}, ends[0], ends[1]};
}

Node Checker::derivative(const syntax::Node& node) {
  if (!has_arity(node, 2)) return {};
  const std::optional<Span> earlier_draw = std::exchange(fresh_draw_, std::nullopt);
  const Taint outer = std::exchange(taint_, {});
  Node function = with_scalar(value(node.children[0]), Scalar::real);
  const auto frozen = taint_.frozen;
  const bool is_second_slope = std::exchange(taint_.has_slope_of_sample, taint_.has_sample);
  taint_.add(outer);
  if (const std::optional<Span> draw = std::exchange(fresh_draw_, earlier_draw)) {
    session_.error(*draw, "a random number has no derivative")
        .note(node.span, "differentiated here")
        .help("draw it in a `let` before, and it counts as a constant");
    return {};
  }
  Node variable = value(node.children[1]);
  if (function.failed() || variable.failed()) return {};
  const Node* root = &variable;
  while (root->kind == Kind::element) root = root->children.data();
  const auto is = [&](auto... kinds) { return ((root->kind == kinds) || ...); };
  if (!is(Kind::variable, Kind::quantity, Kind::global, Kind::field, Kind::group_constant)) {
    return fail(variable.span, "`diff` differentiates with respect to a variable or a quantity, not an expression");
  }
  if (frozen.contains({root->kind, root->index})) {
    return fail(
        node.span,
        fmt::format("`diff` cannot follow `{}` through an `update`, a `call` or a reduction", root->span.text()),
        "write the whole expression inside `diff`");
  }
  if (is_second_slope && root->kind == Kind::quantity &&
      root->index == session_.program.types[setting_.type].position) {
    return fail(node.span, "`sample` has a first derivative by the position, and no second",
                "keep `gradient(…)` in a quantity of the mesh, and differentiate a sample of that");
  }
  if (is_position(*root)) {
    return fail(variable.span, "`diff` cannot follow a member's position into distances",
                "differentiate by the separation, or let a `potential` give the force");
  }
  for (const Node* side : {&function, &variable}) {
    if (side->type.scalar != Scalar::real) {
      return fail(side->span, fmt::format("`diff` works on f64, but this is {}", side->type.text()));
    }
  }
  if (function.type.size() > limits::array_elements / variable.type.size()) {
    return fail(node.span, array_limit_message());
  }
  session_.program.differentiated.emplace(root->kind, root->index);
  Node result{Kind::derivative, node.span, function.type};
  result.type.shape.insert(result.type.shape.end(), variable.type.shape.begin(), variable.type.shape.end());
  result.children.push_back(std::move(function));
  result.children.push_back(std::move(variable));
  return result;
}

}  // namespace pdsl::verify
