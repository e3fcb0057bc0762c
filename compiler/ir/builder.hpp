#pragma once

#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <tuple>

#include "compiler/ir/kernel.hpp"

namespace pdsl::ir {

/// Appends to a kernel. Whole numbers and truth values are always folded, since loop bounds and indices need them.
class Builder {
 public:
  /// With `shares`, an instruction that is already there is not added again.
  explicit Builder(Kernel& kernel, bool shares = false) : kernel_(kernel), shares_(shares) {}

  Value add(Instruction one);
  /// An operation whose type follows from its arguments.
  Value make(Op op, Values args);
  Value leaf(Op op, Scalar type, int a = 0, int b = 0, int loop = -1) { return add({op, type, {}, a, b, loop}); }
  void effect(Op op, Value arg, int a = 0, int b = 0) { add({op, at(arg).type, {arg}, a, b}); }
  void check(Value fails, Value guard, int site, Value index = no_value) {
    add({Op::check, Scalar::boolean, index == no_value ? Values{fails, guard} : Values{fails, guard, index}, site});
  }

  Value constant(Scalar type, abi::Word bits) { return add({.type = type, .bits = bits}); }
  Value real(double value) { return constant(Scalar::real, abi::word(value)); }
  Value integer(std::int64_t value) { return constant(Scalar::integer, static_cast<abi::Word>(value)); }
  Value truth(bool value) { return constant(Scalar::boolean, value ? 1 : 0); }
  /// A small whole number, in the type of `like`.
  Value number(int value, Value like) { return at(like).type == Scalar::real ? real(value) : integer(value); }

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
  /// False for NaN too.
  Value is_finite(Value x) { return less(make(Op::abs, {x}), real(std::numeric_limits<double>::infinity())); }
  Value dot(const Values& x, const Values& y);
  /// A sum, or a minimum or maximum that keeps NaN.
  Value combine(abi::Reducer reducer, Value x, Value y);

  /// Valid until the next instruction is added.
  const Instruction& at(Value value) const { return kernel_.code[value]; }
  std::optional<abi::Word> bits_of(Value value) const;
  std::optional<double> real_of(Value value) const;
  /// Gives a value one of the user's names, unless it has one.
  void suggest_name(Value value, const std::string& name);
  Kernel& kernel() { return kernel_; }

 private:
  std::optional<Value> fold_logic(const Instruction& one);

  Kernel& kernel_;
  bool shares_;
  std::map<std::tuple<Op, Scalar, Values, int, int, int, abi::Word>, Value> known_;
};

/// Gives a new value for an instruction, or no_value to drop it. The arguments are new values; the index is the old.
using Rule = std::function<Value(Builder&, const Instruction&, Value)>;

/// Rebuilds a kernel by a rule, one instruction at a time.
void rewrite(Kernel& kernel, const Rule& rule, bool shares = true);

/// How many instructions use each value.
std::vector<int> use_counts(const Kernel& kernel);

}  // namespace pdsl::ir
