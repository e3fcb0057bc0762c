// The members of a neighborhood, and the reductions over them. Each but the centre is known only inside its own.

#include <fmt/format.h>

#include <utility>

#include "compiler/common/limits.hpp"
#include "compiler/verify/checker.hpp"
#include "runtime-core/abi/helpers.hpp"

namespace pdsl::verify {

bool Checker::is_known_here(int member, const Span& use) {
  if (setting_.neighborhood == nullptr || member == 0 || contains(open_members_, member)) return true;
  fail(use, fmt::format("`{}` ranges over the neighbours, so it is known only inside a reduction over it", use.text()),
       fmt::format("write `sum({}: …)` round it", use.text()));
  return false;
}

/// Gives a reduction that has no operand yet.
std::optional<Node> Checker::neighbors_to_reduce(const syntax::Node& node, const std::vector<syntax::Name>& subjects) {
  const syntax::Name& name = subjects.front();
  const int member = syntax::find_named(setting_.members, name.name);
  if (member <= 0) {
    fail(name.span,
         fmt::format(fmt::runtime(member == 0 ? "`{}` is the centre, which is one particle"
                                              : "`{}` is no member of this neighborhood"),
                     name.name),
         fmt::format("a reduction here is over the neighbours, as in `sum({}: …)`", setting_.members.back().name));
  } else if (subjects.size() > 1 || node.names[0].name == "histogram") {
    fail(node.span, "a neighborhood has `sum`, `mean`, `min`, `max` and `count`, each over one member");
  } else if (contains(open_members_, member)) {
    fail(name.span, fmt::format("a reduction round this one is over `{}` already", name.name),
         "give the interaction one more member, and reduce over that");
  } else if (std::ssize(open_members_) == limits::neighborhood_depth) {
    fail(node.span, fmt::format("reductions over neighbours may be nested {} deep, and this is one more",
                                limits::neighborhood_depth));
  } else {
    return Node{.kind = Node::Kind::neighbors, .span = node.span, .index = member};
  }
  return std::nullopt;
}

/// Checks an operand, with the member, its distance and its separation in scope.
Node Checker::for_each_neighbor(int member, const Span& span, const std::function<Node()>& check) {
  const std::size_t scope = locals_.size();
  const std::size_t outer_sealed = std::exchange(sealed_, scope);
  open_members_.push_back(member);

  const syntax::Interaction& source = *setting_.neighborhood;
  if (source.separation) {
    const int fresh = declare(*source.separation, session_.program.vector_type(), /*assignable=*/false);
    locals_.back().variable = setting_.interaction->separations.emplace(member, fresh).first->second;
  }
  const Node distance{.kind = Node::Kind::distance, .span = span, .index = member};
  const int variable = declare(*source.distance, distance.type, /*assignable=*/false);
  Node block{Node::Kind::block, span};
  block.children.push_back(
      {.kind = Node::Kind::let, .span = span, .children = {distance}, .index = variable, .has_value = false});
  block.children.push_back(check());
  block.type = block.children.back().type;

  open_members_.pop_back();
  sealed_ = outer_sealed;
  locals_.resize(scope);
  return block.children.back().failed() ? Node{} : block;
}

}  // namespace pdsl::verify
