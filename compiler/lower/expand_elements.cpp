// Elements of arrays, assignments, and calls of tables.

#include <fmt/core.h>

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
  const Values value = expand(node.children[1]);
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
  if (root.kind == Kind::quantity) assigned_quantities_[root.index] = node.span;
  if (root.kind == Kind::global) {
    const bool may_keep_old_value = b_.bits_of(applies) != 1U || &root != &target;
    if (may_keep_old_value) context_.plan.needed_globals.insert(root.index);
    assigned_globals_.insert(root.index);
  }
}

/// Names the globals that a table may have come from.
std::string Expander::names_of_tables(Value table) const {
  std::set<std::int64_t> numbers;
  bool may_be_any = false;
  std::set<Value> seen;
  for (Values open = {table}; !open.empty();) {
    const Value value = open.back();
    open.pop_back();
    const ir::Instruction& one = b_.at(value);
    if (!seen.insert(value).second) continue;
    switch (one.op) {
      case Op::constant: numbers.insert(abi::integer(one.get<ir::Literal>().bits)); break;
      case Op::select: append(open, Values{one.args[1], one.args[2]}); break;
      case Op::element: open.push_back(one.args[0]); break;
      case Op::array: append(open, one.args); break;
      default: may_be_any = true;
    }
  }
  const abi::StateLayout& state = context_.plan.state;
  std::vector<std::string> names;
  for (std::size_t global = 0; global < state.globals.size(); ++global) {
    const auto next = numbers.lower_bound(state.first_table(global));
    const bool is_met = next != numbers.end() && *next < state.first_table(global + 1);
    if (state.globals[global].type.is_table() && (may_be_any || is_met)) names.push_back(state.globals[global].name);
  }
  return syntax::quoted_list(names, "or");
}

/// The cubic is written out, so that its derivatives need no rule of their own.
Value Expander::look_up(const Node& node, Value table, Value x) {
  using Field = abi::TableField;
  const abi::StateLayout& state = context_.plan.state;
  const auto field = [&](Field which) {
    const int first = state.table_slot(which);
    const std::optional<abi::Word> number = b_.bits_of(table);
    return number ? b_.global(MachineType::f64, {first + static_cast<int>(*number)})
                  : b_.table(MachineType::f64, {first, state.table_count()}, table);
  };
  const Value is_inside =
      b_.both(b_.make(Op::less_equal, {field(Field::lowest), x}), b_.make(Op::less_equal, {x, field(Field::highest)}));
  fault_if(b_.logical_not(is_inside), node.span,
           fmt::format("the argument of the table {} is past its ends, or is not a number", names_of_tables(table)));

  const Value place = b_.plus(b_.times(x, field(Field::scale)), field(Field::shift));
  const Value piece = b_.make(Op::piece, {place, field(Field::cells), field(Field::first_piece), field(Field::guide)});
  const auto word = [&](int index) { return b_.word(MachineType::f64, piece, {index}); };
  const Value from_knot = b_.minus(place, word(4));
  Value sum = word(3);
  for (const int power : {2, 1, 0}) sum = b_.plus(b_.times(sum, from_knot), word(power));
  return sum;
}

}  // namespace pdsl::lower
