#pragma once

#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <tuple>

#include "compiler/ir/kernel.hpp"

namespace pdsl::ir {

/// Says what becomes of an instruction that a kernel has already: it is added again, or the earlier one is used.
enum class Repeats { kept, shared };

/// Appends to a kernel. Whole numbers and truth values are always folded, since loop bounds and indices need them.
class Builder {
 public:
  struct Reduction {
    LoopId loop;
    abi::Reducer reducer;
    Value start;
    Value where;
    Value term;
    std::string name = {};
  };
  struct Check {
    Value fails;
    Value guard;
    abi::SiteId site;
    Value index = no_value;
  };
  struct Draw {
    Value place;
    Value first_id;
    Value second_id;
  };

  explicit Builder(Kernel& kernel, Repeats repeats = Repeats::kept) : kernel_(kernel), repeats_(repeats) {}

  Value add(Instruction one);
  /// Adds an operation whose type follows from its arguments, and that needs no attributes.
  Value make(Op op, Values args);

  Value global(MachineType type, GlobalSlot slot) { return add({Op::global, type, {}, slot}); }
  Value result(MachineType type, ResultSlot slot) { return add({Op::result, type, {}, slot}); }
  Value box(BoxField field) { return add({Op::box, MachineType::f64, {}, field}); }
  Value step() { return add({Op::step, MachineType::i64}); }
  Value stage_start() { return add({Op::stage_start, MachineType::i64}); }
  Value count(OfInteraction groups) { return add({Op::group_count, MachineType::i64, {}, groups}); }
  Value count(OfType type) { return add({Op::count, MachineType::i64, {}, type}); }
  Value load(MachineType type, ColumnElement element) { return add({Op::load, type, {}, element}); }
  Value own_id() { return load(MachineType::i64, {abi::id_column}); }
  Value table(MachineType type, TableSlots slots, Value offset) { return add({Op::table, type, {offset}, slots}); }
  Value part(Value whole, Component component) { return add({Op::part, at(whole).type, {whole}, component}); }
  Value word(MachineType type, Value whole, Component component) { return add({Op::word, type, {whole}, component}); }
  Value parameter(MachineType type, Component component) { return add({Op::parameter, type, {}, component}); }
  Value carried(MachineType type, Component component) { return add({Op::carried, type, {}, component}); }
  void pass_on(Component component, Value value) { add({Op::pass_on, at(value).type, {value}, component}); }
  Value distance(Value square) {
    return add({Op::length, MachineType::f64, {square}, LengthOf{.is_separation = true}});
  }
  Value draw(const Draw& draw);

  Value field(LoopId loop, MachineType type, RecordField field) { return add({Op::field, type, {}, field, loop}); }
  Value group_constant(LoopId loop, MachineType type, Component component) {
    return add({Op::group_constant, type, {}, component, loop});
  }
  Value is_own(LoopId loop, ListedMember member) { return add({Op::is_own, MachineType::mask, {}, member, loop}); }
  Value group_number(LoopId loop) { return add({Op::group_number, MachineType::i64, {}, NoAttributes{}, loop}); }
  Value present(LoopId loop) { return add({Op::present, MachineType::mask, {}, NoAttributes{}, loop}); }
  Value state(LoopId loop, MachineType type, Component word) { return add({Op::state, type, {}, word, loop}); }
  Value at_row(LoopId loop, Value value) { return add({Op::at_row, at(value).type, {value}, NoAttributes{}, loop}); }
  /// Adds an operation that names a loop and needs no attributes.
  Value in_loop(LoopId loop, Op op, Values args);
  Value reduce(const Reduction& reduction);

  void store(ColumnElement element, Value value) { add({Op::store, at(value).type, {value}, element}); }
  void store(GlobalSlot slot, Value value) { add({Op::store_global, at(value).type, {value}, slot}); }
  void store(ResultSlot slot, Value value) { add({Op::store_result, at(value).type, {value}, slot}); }
  void publish(PackField field, Value value) { add({Op::publish, at(value).type, {value}, field}); }
  void contribute(LoopId loop, RecordField field, Value value) {
    add({Op::contribute, at(value).type, {value}, field, loop});
  }
  void check(const Check& check);
  void request(abi::RequestListId list, Value is_wanted, Values record);
  void tally(Value counts, Value bin, Value amount) { add({Op::tally, MachineType::mask, {counts, bin, amount}}); }
  void mark_past_half_skin(Value condition) { make(Op::mark_past_half_skin, {condition}); }

  Value constant(MachineType type, abi::Word bits) { return add({Op::constant, type, {}, Literal{bits}}); }
  /// Gives what a reduction over nothing gives.
  Value identity(abi::Reducer reducer, MachineType type) { return constant(type, abi::identity(reducer, type)); }
  Value real(double value) { return constant(MachineType::f64, abi::word(value)); }
  Value real32(double value) { return constant(MachineType::f32, abi::word(value)); }
  Value integer(std::int64_t value) { return constant(MachineType::i64, static_cast<abi::Word>(value)); }
  Value truth(bool value) { return constant(MachineType::mask, value ? 1 : 0); }
  /// Gives a small whole number, in the type of `like`.
  Value number(int value, Value like) { return at(like).type == MachineType::f64 ? real(value) : integer(value); }

  Value plus(Value x, Value y) { return make(Op::add, {x, y}); }
  Value minus(Value x, Value y) { return plus(x, negate(y)); }
  Value times(Value x, Value y) { return make(Op::multiply, {x, y}); }
  Value over(Value x, Value y) { return make(Op::divide, {x, y}); }
  Value negate(Value x) { return make(Op::negate, {x}); }
  Value less(Value x, Value y) { return make(Op::less, {x, y}); }
  Value equal(Value x, Value y) { return make(Op::equal, {x, y}); }
  Value both(Value x, Value y) { return make(Op::both, {x, y}); }
  Value either(Value x, Value y) { return make(Op::either, {x, y}); }
  Value logical_not(Value x) { return make(Op::logical_not, {x}); }
  Value select(Value condition, Value yes, Value no) { return make(Op::select, {condition, yes, no}); }
  Value narrow(Value x);
  Value widen(Value x) { return add({Op::widen, abi::widened(at(x).type), {x}}); }
  /// This is false for NaN too.
  Value is_finite(Value x) { return less(make(Op::abs, {x}), real(std::numeric_limits<double>::infinity())); }
  Value dot(const Values& x, const Values& y);
  /// Takes the coefficients from the constant one up.
  Value polynomial(const Values& terms, Value x);
  /// Gives a sum, or a minimum or maximum that keeps NaN.
  Value combine(abi::Reducer reducer, Value x, Value y);

  /// The reference is valid until the next instruction is added.
  const Instruction& at(Value value) const { return kernel_.code[value]; }
  std::optional<abi::Word> bits_of(Value value) const;
  /// Says whether a condition is known to fail.
  bool is_false(Value condition) const { return bits_of(condition) == 0U; }
  std::optional<double> real_of(Value value) const;
  /// Gives a value one of the user's names, unless it has one.
  void suggest_name(Value value, const std::string& name);
  Kernel& kernel() { return kernel_; }

 private:
  std::optional<Value> fold_logic(const Instruction& one);

  Kernel& kernel_;
  Repeats repeats_;
  std::map<std::tuple<Op, MachineType, Values, Attributes, std::optional<LoopId>>, Value> known_;
};

/// Gives a new value for an instruction, or no_value to drop it. The arguments are new values; the index is the old.
using Rule = std::function<Value(Builder&, const Instruction&, Value)>;

/// Rebuilds a kernel by a rule, one instruction at a time.
void rewrite(Kernel& kernel, const Rule& rule, Repeats repeats = Repeats::shared);

/// Counts the instructions that use each value.
std::vector<int> use_counts(const Kernel& kernel);

}  // namespace pdsl::ir
