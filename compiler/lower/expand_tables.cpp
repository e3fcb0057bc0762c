// Calls of tables. runtime-core/state/tables.hpp describes what they read.

#include <fmt/format.h>

#include "compiler/lower/expander.hpp"

namespace pdsl::lower {
namespace {

using Field = abi::TableField;

/// Gives the numbers of the tables that a value may be.
std::set<int> possible_tables(const Builder& b, Value table, int table_count) {
  std::set<int> numbers;
  std::set<Value> seen;
  for (Values open = {table}; !open.empty();) {
    const Value value = open.back();
    open.pop_back();
    const ir::Instruction& one = b.at(value);
    if (!seen.insert(value).second) continue;
    switch (one.op) {
      case Op::constant: numbers.insert(static_cast<int>(one.get<ir::Literal>().bits)); break;
      case Op::select: append(open, Values{one.args[1], one.args[2]}); break;
      case Op::element: open.push_back(one.args[0]); break;
      case Op::array: append(open, one.args); break;
      default:
        for (int number = 0; number < table_count; ++number) numbers.insert(number);
    }
  }
  return numbers;
}

std::string names_of_tables(const abi::StateLayout& state, const std::set<int>& numbers) {
  std::vector<std::string> names;
  for (std::size_t global = 0; global < state.globals.size(); ++global) {
    const auto next = numbers.lower_bound(state.first_table(global));
    if (next != numbers.end() && *next < state.first_table(global + 1)) names.push_back(state.globals[global].name);
  }
  return syntax::quoted_list(names, "or");
}

/// Reads the fields of a table that is one of a run. Those of one file have the same grid, and need no look-up for it.
class TableFields {
 public:
  TableFields(Builder& b, const abi::StateLayout& state, Value table, const std::set<int>& numbers)
      : b_(b), state_(state), first_(*numbers.begin()), count_(*numbers.rbegin() - first_ + 1) {
    if (count_ == 1) return;
    place_ = b.make(Op::at_most, {b.plus(table, b.integer(-first_)), b.integer(count_ - 1)});
    are_alike_ = b.make(Op::less_equal, {b.real(count_), of_first(Field::alike)});
  }

  Value are_alike() const { return are_alike_; }
  Value of_first(Field field) { return b_.global(MachineType::f64, {slots(field).first}); }

  Value operator[](Field field) {
    if (count_ == 1) return of_first(field);
    if (field == Field::first_piece) return b_.table(MachineType::f64, slots(field), place_);
    return b_.add({Op::table_unless, MachineType::f64, {place_, are_alike_, of_first(field)}, slots(field)});
  }

 private:
  ir::TableSlots slots(Field field) const { return {state_.table_slot(field) + first_, count_}; }

  Builder& b_;
  const abi::StateLayout& state_;
  int first_;
  int count_;
  Value place_ = no_value;
  Value are_alike_ = b_.truth(true);
};

}  // namespace

/// The cubic is written out, so that its derivatives need no rule of their own.
Value Expander::look_up(const Node& node, Value table, Value x) {
  const abi::StateLayout& state = context_.plan.state;
  const std::set<int> numbers = possible_tables(b_, table, state.table_count());
  if (numbers.empty()) throw InternalError("a table is called in a model that has none");
  TableFields fields(b_, state, table, numbers);
  const auto is_at_most = [&](Value low, Value high) { return b_.make(Op::less_equal, {low, high}); };

  // A table that covers all distances up to the cutoff needs no check for each pair.
  Value may_miss = b_.truth(true);
  if (const std::optional<Value> square = squared_cutoff_if_distance(x)) {
    const Value highest = fields.of_first(Field::highest);
    const Value covers = b_.both(is_at_most(fields.of_first(Field::lowest), b_.real(0)),
                                 is_at_most(*square, b_.times(highest, b_.make(Op::abs, {highest}))));
    may_miss = b_.logical_not(b_.both(fields.are_alike(), covers));
  }
  const Value is_inside = b_.both(is_at_most(fields[Field::lowest], x), is_at_most(x, fields[Field::highest]));
  fault_if(b_.both(may_miss, b_.logical_not(is_inside)), node.span,
           fmt::format("the table {} is called past its ends", names_of_tables(state, numbers)));

  const Value place = b_.plus(b_.times(x, fields[Field::scale]), fields[Field::shift]);
  const Value found =
      b_.make(Op::locate, {place, fields[Field::cells], fields[Field::first_piece], fields[Field::guide]});
  const Value from_knot = b_.minus(place, b_.word(MachineType::f64, found, {0}));
  const Value piece = b_.make(Op::piece, {b_.word(MachineType::i64, found, {1})});
  Value sum = b_.word(MachineType::f64, piece, {3});
  for (const int power : {2, 1, 0}) sum = b_.plus(b_.times(sum, from_knot), b_.word(MachineType::f64, piece, {power}));
  return sum;
}

}  // namespace pdsl::lower
