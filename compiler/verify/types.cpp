// Types as they are written, and the whole numbers in them and in ranges of steps.

#include <fmt/format.h>

#include <cmath>

#include "compiler/common/limits.hpp"
#include "compiler/verify/checker.hpp"

namespace pdsl::verify {
namespace {

using Syntax = syntax::Node::Kind;

/// Whole-number arithmetic on literals and NDIM, in doubles so that nothing overflows.
std::optional<double> whole_number(const syntax::Node& node, int dimension) {
  if (node.kind == Syntax::integer) return static_cast<double>(node.bits);
  if (node.kind == Syntax::name && node.text == "NDIM") return dimension;
  if (node.kind != Syntax::binary) return std::nullopt;
  const std::optional<double> left = whole_number(node.children[0], dimension);
  const std::optional<double> right = whole_number(node.children[1], dimension);
  if (!left || !right) return std::nullopt;
  if (node.text == "+") return *left + *right;
  if (node.text == "-") return *left - *right;
  if (node.text == "*") return *left * *right;
  if (node.text == "/" && *right != 0) return std::trunc(*left / *right);
  return std::nullopt;
}

/// Gives the first part of an expression that reads a particle, or a variable from before `first_own_variable`.
const Node* local_part(const Node& node, int first_own_variable) {
  using enum Node::Kind;
  if (node.kind == variable && node.index < first_own_variable) return &node;
  for (const Node::Kind kind :
       {quantity, field, id, separation, group_constant, aggregate, survey, count, group_count}) {
    if (node.kind == kind) return &node;
  }
  for (const Node& child : node.children) {
    if (const Node* part = local_part(child, first_own_variable)) return part;
  }
  return nullptr;
}

}  // namespace

std::optional<std::int64_t> Checker::whole_constant(const syntax::Node& node, std::string_view what) {
  if (node.kind == Syntax::integer) return abi::integer(node.bits);
  const auto first_own_variable = static_cast<int>(session_.program.variables.size());
  const Node checked = convert(value(node), {Scalar::integer, {}}, what);
  if (const Node* part = local_part(checked, first_own_variable)) {
    fail(part->span, fmt::format("{} must be known at compile time, but `{}` is not a global", what, part->span.text()),
         "use numbers, `NDIM`, and globals without `mut`");
    return std::nullopt;
  }
  const std::optional<abi::Words> words = session_.calculate(checked, what);
  return words ? std::optional(abi::integer(words->front())) : std::nullopt;
}

std::optional<int> Checker::length(const syntax::Node& node) {
  std::optional<double> count = whole_number(node, session_.program.dimension);
  if (!count) count = whole_constant(node, "a length");
  if (!count) return std::nullopt;
  if (*count >= 1 && *count <= limits::array_elements) return static_cast<int>(*count);
  fail(node.span, array_limit_message(), node.kind == Syntax::integer ? "" : fmt::format("this comes to {}", *count));
  return std::nullopt;
}

std::optional<Type> Checker::type(const syntax::Node& node) {
  if (node.kind == Syntax::name) {
    if (node.text == "f64") return Type{};
    if (node.text == "i64") return Type{Scalar::integer, {}};
    if (node.text == "bool") return Type{Scalar::boolean, {}};
    if (node.text == "table") return Type{Scalar::table, {}};
    if (node.text == "position") return session_.program.vector_type();
    fail(node.span, fmt::format("there is no type `{}`", node.text),
         syntax::suggest_or_list(node.text, {"f64", "i64", "bool", "position", "table"}));
    return std::nullopt;
  }
  std::optional<Type> element = type(node.children[0]);
  const std::optional<int> count = length(node.children[1]);
  if (!element || !count) return std::nullopt;
  if (element->size() > limits::array_elements / *count) {
    fail(node.span, array_limit_message());
    return std::nullopt;
  }
  element->shape.insert(element->shape.begin(), *count);
  return element;
}

}  // namespace pdsl::verify
