// Elements of arrays, and assignments.

#include <fmt/format.h>

#include "compiler/lower/expander.hpp"
#include "compiler/verify/uses.hpp"

namespace pdsl::lower {

using Kind = Node::Kind;

std::vector<int> Expander::Selected::offsets() const {
  std::vector<int> all = {first};
  for (const Dimension& dimension : unknown) {
    std::vector<int> finer;
    for (const int outer : all) {
      for (int at = 0; at < dimension.length; ++at) finer.push_back(outer + at * dimension.stride);
    }
    all = std::move(finer);
  }
  return all;
}

Expander::Selected Expander::selected_by(const Node& node) {
  if (node.kind != Kind::element) return {};
  Selected selected = selected_by(node.children[0]);
  const abi::Type& array = node.children[0].type;
  const Value index = expand(node.children[1])[0];
  const Value outside = b_.make(Op::is_outside, {index, b_.integer(array.shape[0])});
  const std::optional<abi::Word> known = b_.bits_of(index);
  if (b_.bits_of(b_.both(guard_, outside)) == 1U) {
    refuse(node.children[1].span,
           fmt::format("index {} is out of range for {}", abi::integer(known.value()), array.text()));
  }
  fault_if(outside, node.span, fmt::format("an index is out of range for {}", array.text()), index);
  if (!known) selected.unknown.push_back({index, array.shape[0], node.type.size()});
  if (known && b_.is_false(outside)) selected.first += static_cast<int>(*known) * node.type.size();
  return selected;
}

Value Expander::element_of(const Values& elements, const Selected& selected) {
  if (selected.unknown.empty()) return elements[0];
  if (!arrays_.contains(elements)) arrays_[elements] = b_.make(Op::array, elements);
  Values args = {arrays_[elements]};
  for (const Selected::Dimension& one : selected.unknown) append(args, Values{one.index, b_.integer(one.length)});
  return b_.add({Op::element, b_.at(elements[0]).type, args});
}

Values Expander::element(const Node& node) {
  const Node& root = verify::whole_of(node);
  const bool is_stored = root.kind == Kind::variable || root.kind == Kind::quantity || root.kind == Kind::global;
  if (root.kind == Kind::global && !assigned_globals_.contains(root.index)) {
    context_.plan.needed_globals.insert(root.index);
  }
  const Values computed = is_stored ? Values{} : expand(root);
  const Selected selected = selected_by(node);
  const Values& whole = is_stored ? storage(root) : computed;
  const std::vector<int> offsets = selected.offsets();
  for (const int offset : offsets) require_value(root, offset, node.type.size());
  Values result;
  for (int at = 0; at < node.type.size(); ++at) {
    Values candidates;
    for (const int offset : offsets) candidates.push_back(whole[offset + at]);
    result.push_back(element_of(candidates, selected));
  }
  return result;
}

void Expander::assign(const Node& node) {
  const Node& target = node.children[0];
  const Node& root = verify::whole_of(target);
  Values value = expand(node.children[1]);
  const bool is_state = root.kind == Kind::variable && state_variables_.contains(root.index);
  for (Value& element : value) {
    if (is_state && b_.at(element).type == MachineType::f64) element = b_.make(Op::held, {element});
  }
  const Selected selected = selected_by(target);
  Values& whole = storage(root);
  // A variable that was declared in this very branch cannot be seen outside it, so its assignment needs no guard.
  const bool is_local = root.kind == Kind::variable && variables_[root.index].guard == guard_;
  const Value applies = is_local ? b_.truth(true) : guard_;
  const auto size = static_cast<int>(value.size());

  Value offset = b_.integer(selected.first);
  for (const Selected::Dimension& one : selected.unknown) {
    offset = b_.plus(offset, b_.times(one.index, b_.integer(one.stride)));
  }
  for (const int first : selected.offsets()) {
    spend(size, node.span);
    const Value is_here = b_.both(applies, b_.equal(offset, b_.integer(first)));
    for (int at = 0; at < size; ++at) {
      const std::string name =
          whole.size() > 1 ? fmt::format("{}_{}", root.span.text(), first + at) : std::string(root.span.text());
      whole[first + at] = named({b_.select(is_here, value[at], whole[first + at])}, name)[0];
    }
  }
  if (root.kind == Kind::quantity) {
    assigned_quantities_[root.index] = node.span;
    for (int at = 0; at < size && selected.unknown.empty(); ++at) unset_.erase({root.index, selected.first + at});
  }
  if (root.kind == Kind::global) {
    const bool may_keep_old_value = b_.bits_of(applies) != 1U || &root != &target;
    if (may_keep_old_value) context_.plan.needed_globals.insert(root.index);
    assigned_globals_.insert(root.index);
  }
}

}  // namespace pdsl::lower
