// The block of an `insert` and the operand of a survey get kernels of their own. They are handed the values that they
// take from the code round them.

#include "compiler/lower/expander.hpp"
#include "compiler/verify/uses.hpp"

namespace pdsl::lower {
namespace {

using Kind = Node::Kind;

/// Adds each outer variable and each outermost reduction, in the order of the source. `seen` has the variables that
/// need not be added.
void find_outer_values(const Node& code, std::set<int>& seen, std::vector<const Node*>& found) {
  if (code.is_reduction() || (code.kind == Kind::variable && seen.insert(code.index).second)) {
    return found.push_back(&code);
  }
  if (code.kind == Kind::let || code.kind == Kind::loop) seen.insert(code.index);
  for (const Node& child : code.children) find_outer_values(child, seen, found);
}

}  // namespace

std::vector<Capture> Expander::captures_of(const Node& code, const std::function<bool(int global)>& is_captured) {
  std::set<int> seen;
  std::vector<const Node*> outer_values;
  find_outer_values(code, seen, outer_values);
  std::vector<Capture> captures;
  captures.reserve(outer_values.size());
  for (const Node* node : outer_values) captures.push_back({node->kind, node->index, node, expand(*node)});
  for (const verify::Stored& read : verify::reads_of(context_.source, code, /*type=*/0)) {
    if (read.type >= 0 || !is_captured(read.index)) continue;
    const Node global{.kind = Kind::global, .span = code.span, .index = read.index};
    captures.push_back({Kind::global, read.index, nullptr, expand(global)});
  }
  return captures;
}

void Expander::adopt(const Capture& capture) {
  if (capture.kind == Kind::variable) {
    define(capture.index, capture.value);
  } else if (capture.kind == Kind::global) {
    globals_[capture.index] = named(capture.value, context_.source.globals[capture.index].name);
    assigned_globals_.insert(capture.index);
  } else {
    adopted_reductions_[capture.reduction] = capture.value;
  }
}

}  // namespace pdsl::lower
