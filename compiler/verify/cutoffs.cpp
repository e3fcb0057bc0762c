// A cutoff is a constant, or else a size of each member plus a constant.

#include "compiler/verify/cutoffs.hpp"

#include <fmt/format.h>

#include "compiler/verify/interactions.hpp"

namespace pdsl::verify {
namespace {

constexpr const char* forms_of_cutoff =
    "a cutoff is made of numbers and globals without `mut`, and between pairs may add one quantity of each member, as "
    "in `a.radius + b.radius + 0.1`; for any other rule, give the longest, and test each pair's own with an `if`";

/// Gives a sum with zero in the place of each member's quantity that it adds, and lists those.
syntax::Node without_sizes(const syntax::Node& sum, std::vector<const syntax::Node*>& sizes) {
  if (sum.kind == syntax::Node::Kind::member) {
    sizes.push_back(&sum);
    return {syntax::Node::Kind::real, sum.span};
  }
  syntax::Node rest = sum;
  if (sum.kind != syntax::Node::Kind::binary) return rest;
  if (sum.text == "+" || sum.text == "-") rest.children[0] = without_sizes(sum.children[0], sizes);
  if (sum.text == "+") rest.children[1] = without_sizes(sum.children[1], sizes);
  return rest;
}

/// Gives the names of the two members' sizes, or none after an error.
std::vector<std::string> check_sizes(Session& session, Checker& in_body,
                                     const std::vector<const syntax::Node*>& sizes) {
  std::vector<std::string> names(2);
  for (const syntax::Node* written : sizes) {
    const Node size = in_body.value(*written);
    if (size.failed()) return {};
    if (size.type != Type{}) {
      session.error(size.span, fmt::format("a size must be f64, but this is {}", size.type.text()));
      return {};
    }
    if (sizes.size() != 2 || !names[size.index].empty()) {
      session.error(size.span, "a cutoff by size adds one quantity of each member").help(forms_of_cutoff);
      return {};
    }
    names[size.index] = size.name;
  }
  return names;
}

}  // namespace

void check_cutoff(Session& session, Checker& in_body, const syntax::Node& source, Interaction& interaction) {
  std::vector<const syntax::Node*> sizes;
  const syntax::Node constant = interaction.is_neighborhood ? source : without_sizes(source, sizes);
  Checker outside(session, {.advice = forms_of_cutoff});
  const std::string what = fmt::format("the cutoff of `{}`", interaction.name);
  interaction.cutoff = outside.convert(outside.value(constant), Type{}, what);
  if (interaction.cutoff->failed() || !require_constant(session, *interaction.cutoff, what)) return;
  if (!sizes.empty()) interaction.sizes = check_sizes(session, in_body, sizes);
}

}  // namespace pdsl::verify
