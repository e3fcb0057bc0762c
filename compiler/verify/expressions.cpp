// Names, operators, arrays and conversions.

#include <fmt/format.h>

#include <algorithm>
#include <numbers>
#include <utility>

#include "compiler/common/limits.hpp"
#include "compiler/verify/checker.hpp"

namespace pdsl::verify {
namespace {

using Syntax = syntax::Node::Kind;
using Kind = Node::Kind;

Node constant(const Span& span, Scalar scalar, abi::Word bits) {
  return {.kind = Kind::constant, .span = span, .type = {scalar, {}}, .bits = bits};
}

bool any_failed(const std::vector<Node>& nodes) { return std::ranges::any_of(nodes, &Node::failed); }

std::optional<std::int64_t> literal_integer(const Node& node) {
  if (node.type.scalar != Scalar::integer) return std::nullopt;
  if (node.kind == Kind::constant) return abi::integer(node.bits);
  if (node.kind != Kind::builtin || node.builtin != Builtin::negate) return std::nullopt;
  const std::optional<std::int64_t> inner = literal_integer(node.children[0]);
  return inner ? std::optional(-*inner) : std::nullopt;
}

}  // namespace

Node Checker::fail(const Span& span, std::string message, std::string_view help) {
  session_.error(span, std::move(message)).help(help);
  return {};
}

Node Checker::value(const syntax::Node& node) {
  deepest_ = std::max(deepest_, ++depth_);
  int outer_depth = 0;
  for (const syntax::Function* caller : session_.open_functions) outer_depth += caller->body.depth;
  Node result = outer_depth > limits::total_depth ? fail(node.span, depth_limit_message()) : expression(node);
  --depth_;
  return result;
}

Node Checker::expression(const syntax::Node& node) {
  switch (node.kind) {
    case Syntax::integer: return constant(node.span, Scalar::integer, node.bits);
    case Syntax::real: return constant(node.span, Scalar::real, node.bits);
    case Syntax::name: return name(node);
    case Syntax::member: return field(node);
    case Syntax::index: return element(node);
    case Syntax::array: return array(node);
    case Syntax::repeat: return repeat(node);
    case Syntax::look_up: return look_up(node, value(node.children[0]), std::span(node.children).subspan(1));
    case Syntax::unary:
      if (node.text == "+") return value(node.children[0]);
      return apply(node.text == "-" ? Builtin::negate : Builtin::logical_not, node.text, node.span,
                   {value(node.children[0])});
    case Syntax::binary: return binary(node);
    case Syntax::call: return call(node);
    case Syntax::aggregate:
      if (node.names[0].name == "density") return density(node);
      return reduction(node, {node.names.begin() + 1, node.names.end()}, node.children);
    case Syntax::conditional: return conditional(node, true);
    case Syntax::block: return block(node, true);
    default: {
      const bool is_sound = !statement(node).failed();
      return is_sound ? fail(node.span, "this block must end with its value, not with a statement") : Node{};
    }
  }
}

Checker::Local* Checker::find_local(std::string_view name) {
  const auto found =
      std::find_if(locals_.rbegin(), locals_.rend(), [&](const Local& local) { return local.name == name; });
  return found != locals_.rend() ? &*found : nullptr;
}

Node Checker::name(const syntax::Node& node) {
  const Program& program = session_.program;
  const auto reference = [&](Kind kind, int index, const Type& type) {
    taint_.sources.emplace(kind, index);
    return Node{kind, node.span, type, {}, index};
  };
  if (const Local* local = find_local(node.text)) {
    if (local->is_of_particle && local < locals_.data() + hidden_) {
      if (local->is_of_node) {
        return fail(node.span, fmt::format("`{}` belongs to one node, so it cannot be read here", node.text),
                    "write out its value, or keep it in a global");
      }
      return fail(node.span,
                  fmt::format("`{}` belongs to one particle or pair, so this reduction cannot read it", node.text),
                  "a reduction is worked out once, for all of them");
    }
    taint_.add(local->taint);
    return local->variable < 0 ? Node{}
                               : reference(Kind::variable, local->variable, program.variables[local->variable].type);
  }
  // The library sees none of a user's names, so that they cannot change what it means.
  if (!node.span.source->is_library) {
    if (std::ranges::count(session_.broken_names, node.text) > 0) return {};
    if (setting_.type >= 0) {
      const auto& quantities = program.types[setting_.type].quantities;
      if (const int at = syntax::find_named(quantities, node.text); at >= 0) {
        return reference(Kind::quantity, at, quantities[at].type);
      }
    }
    if (setting_.interaction != nullptr) {
      const auto& constants = setting_.interaction->constants;
      if (const int at = syntax::find_named(constants, node.text); at >= 0) {
        return reference(Kind::group_constant, at, constants[at].type);
      }
    }
    if (const int at = syntax::find_named(program.globals, node.text); at >= 0) {
      return session_.declare_global(at) ? reference(Kind::global, at, program.globals[at].type) : Node{};
    }
  }
  if (node.text == "PI") return constant(node.span, Scalar::real, abi::word(std::numbers::pi));
  if (node.text == "NDIM") return constant(node.span, Scalar::integer, program.dimension);
  if (node.text == "true" || node.text == "false") {
    return constant(node.span, Scalar::boolean, node.text == "true" ? 1 : 0);
  }
  return unknown_name(node);
}

Node Checker::unknown_name(const syntax::Node& node) {
  const Program& program = session_.program;
  const std::string& text = node.text;
  if (text == defining_) return fail(node.span, fmt::format("`{}` is used in its own definition", text));
  if (syntax::find_named(setting_.members, text) >= 0) {
    return fail(node.span, fmt::format("`{}` is a particle, not a value", text),
                fmt::format("read one of its quantities, as in `{}.x`", text));
  }
  if (const syntax::Interaction* near = setting_.neighborhood) {
    if (text == near->distance->name || (near->separation && text == near->separation->name)) {
      return fail(node.span, fmt::format("`{}` belongs to a neighbour, and there is none here", text),
                  fmt::format("use it inside a reduction, as in `sum({}: …)`", setting_.members.back().name));
    }
  }
  std::vector<std::string> known = syntax::names_of(locals_);
  const auto learn = [&](const auto& things) {
    std::ranges::move(syntax::names_of(things), std::back_inserter(known));
  };
  if (setting_.type >= 0) learn(program.types[setting_.type].quantities);
  if (setting_.interaction != nullptr) learn(setting_.interaction->constants);
  learn(program.globals);
  known.insert(known.end(), {"PI", "NDIM", "true", "false"});
  std::string help = syntax::suggest(text, known);
  if (!setting_.advice.empty()) {
    return fail(node.span, fmt::format("unknown name `{}`", text), help.empty() ? setting_.advice : help);
  }
  for (const ParticleType& type : program.types) {
    if (syntax::find_named(type.quantities, text) < 0) continue;
    if (type.is_mesh && !is_on_mesh() && (setting_.type >= 0 || !setting_.members.empty())) {
      help = fmt::format("a particle reads a mesh with `sample({}.{})`", type.name, text);
    } else if (!setting_.members.empty()) {
      help = fmt::format("say whose it is, as in `{}.{}`", setting_.members[0].name, text);
    } else if (setting_.kind == Setting::Kind::insertion) {
      help = fmt::format("the new `{}` has no `{}`; to read the parent's, copy it with `let` before the `insert`",
                         program.types[setting_.type].name, text);
    } else if (setting_.kind == Setting::Kind::global && setting_.type < 0) {
      help = fmt::format("reduce it over its particles, as in `mean({}: {})`", type.name, text);
    } else if (help.empty()) {
      help = fmt::format("`{}` is a quantity of `{}`, which cannot be seen from here", text, type.name);
    }
  }
  return fail(node.span, fmt::format("unknown name `{}`", text), help);
}

int Checker::member(const syntax::Name& name) {
  const int index = syntax::find_named(setting_.members, name.name);
  if (index < 0 && syntax::find_named(session_.program.meshes(), name.name) >= 0) {
    fail(name.span, fmt::format("the nodes of `{}` cannot be read in this way", name.name),
         fmt::format("a particle writes `sample({0}.…)`, and in `mesh {0} {{ … }}` a plain name will do", name.name));
  } else if (index < 0 && !setting_.advice.empty()) {
    fail(name.span, fmt::format("the quantities of `{}` cannot be read here", name.name), setting_.advice);
  } else if (index < 0) {
    fail(name.span, fmt::format("`{}` is not a member of an interaction here", name.name),
         syntax::suggest_or_list(name.name, syntax::names_of(setting_.members)));
  }
  return index < 0 || is_known_here(index, name.span) ? index : -1;
}

Node Checker::field(const syntax::Node& node) {
  const syntax::Name& quantity = node.names[1];
  Node result{.kind = Kind::field, .span = node.span, .index = member(node.names[0]), .name = quantity.name};
  if (result.index < 0 || std::ranges::count(session_.broken_names, quantity.name) > 0) return {};
  const std::vector<int>& types = setting_.interaction->members[result.index];
  for (const int index : types) {
    const ParticleType& type = session_.program.types[index];
    const int at = syntax::find_named(type.quantities, quantity.name);
    if (at < 0) {
      return fail(quantity.span, fmt::format("`{}` has no quantity `{}`", type.name, quantity.name),
                  syntax::suggest(quantity.name, syntax::names_of(type.quantities)));
    }
    if (index != types.front() && type.quantities[at].type != result.type) {
      return fail(quantity.span, fmt::format("`{}` has one type in `{}` and another in `{}`", quantity.name,
                                             session_.program.types[types.front()].name, type.name));
    }
    result.type = type.quantities[at].type;
    setting_.interaction->reads.push_back({{index, at}, node.span, output_});
    if (at == type.position) taint_.add({std::nullopt, node.span});
  }
  return types.empty() ? Node{} : result;
}

bool Checker::is_position(const Node& node) const {
  if (node.kind == Kind::element) return is_position(node.children[0]);
  if (node.kind != Kind::field) return false;
  const ParticleType& type = session_.program.types[setting_.interaction->members[node.index].front()];
  return type.position >= 0 && type.quantities[type.position].name == node.name;
}

Node Checker::element(const syntax::Node& node) {
  Node array = value(node.children[0]);
  Node index = convert(value(node.children[1]), {Scalar::integer, {}}, "an index");
  if (array.failed() || index.failed()) return {};
  if (array.type.shape.empty()) {
    return fail(array.span, fmt::format("only an array has elements, but this is {}", array.type.text()));
  }
  if (const auto at = literal_integer(index); at && (*at < 0 || *at >= array.type.shape[0])) {
    return fail(index.span, fmt::format("index {} is out of range for {}", *at, array.type.text()),
                "indices count from 0");
  }
  Node result{Kind::element, node.span, {array.type.scalar, {array.type.shape.begin() + 1, array.type.shape.end()}}};
  result.children.push_back(std::move(array));
  result.children.push_back(std::move(index));
  return result;
}

Node Checker::array(const syntax::Node& node) {
  Node result{Kind::array, node.span};
  for (const syntax::Node& child : node.children) result.children.push_back(value(child));
  if (node.children.empty()) return fail(node.span, "an array needs at least one element");
  if (any_failed(result.children)) return {};
  result.type = result.children[0].type;
  for (const Node& child : result.children) {
    if (child.type.scalar == Scalar::real && result.type.scalar == Scalar::integer) result.type.scalar = Scalar::real;
  }
  for (Node& child : result.children) child = convert(std::move(child), result.type, "an element of this array");
  if (result.type.size() > limits::array_elements / std::ssize(result.children)) {
    return fail(node.span, array_limit_message());
  }
  result.type.shape.insert(result.type.shape.begin(), static_cast<int>(result.children.size()));
  if (any_failed(result.children)) return {};
  return result;
}

Node Checker::repeat(const syntax::Node& node) {
  const std::optional<Span> earlier_draw = std::exchange(fresh_draw_, std::nullopt);
  Node element = value(node.children[0]);
  if (fresh_draw_) {
    session_.diagnostics.warning(*fresh_draw_, "this is drawn once, so all the elements are the same")
        .help("for independent numbers, draw each element in a `for` loop");
  } else {
    fresh_draw_ = earlier_draw;
  }
  const std::optional<int> count = length(node.children[1]);
  if (element.failed() || !count) return {};
  if (element.type.size() > limits::array_elements / *count) return fail(node.span, array_limit_message());
  Node result{Kind::array, node.span, element.type};
  result.type.shape.insert(result.type.shape.begin(), *count);
  result.children.push_back(std::move(element));
  return result;
}

Node Checker::binary(const syntax::Node& node) {
  std::vector<Node> operands;
  operands.reserve(node.children.size());
  for (const syntax::Node& child : node.children) operands.push_back(value(child));
  if (node.text == "-" && is_position(operands[0]) && is_position(operands[1])) {
    session_.diagnostics.warning(node.span, "a difference of positions ignores periodic images")
        .help("`distvec(a, b)` points from `a` to the nearest image of `b`");
  }
  const auto top = literal_integer(operands[0]);
  const auto bottom = literal_integer(operands[1]);
  const bool are_literals =
      top && bottom && node.children[0].kind != Syntax::name && node.children[1].kind != Syntax::name;
  if (node.text == "/" && are_literals && *bottom != 0 && *top % *bottom != 0) {
    session_.diagnostics.warning(node.span, fmt::format("this divides whole numbers, and gives {}", *top / *bottom))
        .help(fmt::format("write `{}.0 / {}.0` for the fraction", *top, *bottom));
  }
  return apply(binary_operator(node.text), node.text, node.span, std::move(operands));
}

Node Checker::apply(Builtin builtin, std::string_view spelling, const Span& span, std::vector<Node> arguments) {
  if (any_failed(arguments)) return {};
  std::vector<Type> types;
  types.reserve(arguments.size());
  for (const Node& argument : arguments) {
    if (argument.type.is_table()) {
      return fail(argument.span, fmt::format("`{}` needs numbers, but this is {}", spelling, argument.type.text()),
                  "a table is called like a function, as in `RHO(r)`");
    }
    types.push_back(argument.type);
  }
  const auto typed = signature_of(builtin, spelling, types, session_.program.dimension);
  if (const auto* mismatch = std::get_if<Mismatch>(&typed)) return fail(span, mismatch->message, mismatch->help);
  const auto& signature = std::get<Signature>(typed);
  const std::vector<int>& shape = signature.result.shape;
  if (shape.size() == 2 && shape[0] > limits::array_elements / shape[1]) {
    return fail(span, array_limit_message());
  }
  for (Node& argument : arguments) argument = with_scalar(std::move(argument), signature.operands);
  return {.kind = Kind::builtin,
          .span = span,
          .type = signature.result,
          .children = std::move(arguments),
          .builtin = builtin};
}

Node Checker::convert(Node node, const Type& wanted, std::string_view what) {
  const Type given = node.type;
  node = with_scalar(std::move(node), wanted.scalar);
  if (node.failed() || node.type == wanted) return node;
  std::string help;
  if (given.shape == wanted.shape && given.scalar == Scalar::real && wanted.scalar == Scalar::integer) {
    help = "`to_i64(x)` drops the fraction";
  } else if (given.shape.size() == 1 && wanted.shape.size() == 1 && given.shape != wanted.shape &&
             (given.size() == session_.program.dimension || wanted.size() == session_.program.dimension)) {
    help = fmt::format("the dimension here is {}; `[f64; NDIM]` suits any", session_.program.dimension);
  }
  const Node* last = &node;
  while (last->kind == Kind::block || last->kind == Kind::to_real) last = &last->children.back();
  return fail(last->span, fmt::format("{} must be {}, but this is {}", what, wanted.text(), given.text()), help);
}

bool Checker::measure(int member, const Span& span) {
  bool possible = true;
  for (const int index : setting_.interaction->members[member]) {
    const ParticleType& type = session_.program.types[index];
    if (type.position >= 0) {
      setting_.interaction->reads.push_back({{index, type.position}, span, output_, true});
      continue;
    }
    possible = false;
    session_.error(span, fmt::format("this measures a distance, but `{}` has no position", type.name))
        .note(type.span, "declared here")
        .help("give it a quantity such as `x: mut position`");
  }
  return possible;
}

}  // namespace pdsl::verify
