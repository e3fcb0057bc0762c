#include <cmath>

#include "compiler/ir/builder.hpp"
#include "compiler/ir/evaluate.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/scopes.hpp"

namespace pdsl::ir {
namespace {

/// A value as a sign and the rest.
struct Signed {
  Value value;
  bool negative;
};

class Folder {
 public:
  Folder(Builder& builder, bool in_loop) : b_(builder), in_loop_(in_loop) {}

  Value fold(const Instruction& one) {
    if (const std::optional<Value> value = constant(one)) return *value;
    switch (one.op) {
      case Op::negate: return with_sign(one.args[0], true);
      case Op::add: return sum(one.args[0], one.args[1]);
      case Op::multiply: return product(one.args[0], one.args[1]);
      case Op::divide: return one.type == MachineType::f64 ? quotient(one.args[0], one.args[1]) : b_.add(one);
      case Op::abs:
      case Op::cos:
      case Op::cosh: return b_.make(one.op, {split(one.args[0]).value});
      case Op::least:
      case Op::greatest: return extreme(one);
      case Op::select: return select(one.args[0], one.args[1], one.args[2]);
      case Op::to_real:
        return b_.at(one.args[0]).op == Op::to_integer ? b_.make(Op::whole_part, b_.at(one.args[0]).args) : b_.add(one);
      case Op::element: return element(one);
      default: return b_.add(one);
    }
  }

 private:
  std::optional<Value> constant(const Instruction& one) {
    abi::Words args;
    for (const Value arg : one.args) {
      if (!b_.bits_of(arg)) return std::nullopt;
      args.push_back(*b_.bits_of(arg));
    }
    const std::optional<abi::Word> bits = args.empty() ? std::nullopt : evaluate(one, b_.at(one.args[0]).type, args);
    return bits ? std::optional(b_.constant(one.type, *bits)) : std::nullopt;
  }

  Value element(const Instruction& one) {
    abi::Word offset = 0;
    for (std::size_t at = 1; at < one.args.size(); at += 2) {
      const std::optional<abi::Word> index = b_.bits_of(one.args[at]);
      const abi::Word length = b_.bits_of(one.args[at + 1]).value();
      if (!index) return b_.add(one);
      offset = offset * length + (*index < length ? *index : 0);
    }
    return b_.at(one.args[0]).args[offset];
  }

  Signed split(Value value) {
    if (b_.at(value).op == Op::negate) return {b_.at(value).args[0], true};
    if (const auto number = b_.real_of(value); number && *number < 0) return {b_.real(-*number), true};
    return {value, false};
  }

  Value with_sign(Value value, bool negative) {
    if (!negative) return value;
    if (const auto number = b_.real_of(value)) return b_.real(-*number);
    return b_.at(value).op == Op::negate ? b_.at(value).args[0] : b_.negate(value);
  }

  bool is(Value value, int number) const {
    if (b_.at(value).type == MachineType::f64) return b_.real_of(value) == number;
    return b_.bits_of(value) == static_cast<abi::Word>(number);
  }

  Value sum(Value x, Value y) {
    if (is(x, 0)) return y;
    if (is(y, 0)) return x;
    // a - b and b - a become one value, which is how a pair's two orders are found to agree. It can turn 0 into -0,
    // so it is done only where the value is about to vanish in a sum.
    const Signed left = split(x);
    const Signed right = split(y);
    const bool flips = in_loop_ && (left.value < right.value ? left : right).negative;
    return with_sign(b_.plus(with_sign(x, flips), with_sign(y, flips)), flips);
  }

  /// Against a number, one comparison both chooses and keeps a NaN.
  Value extreme(const Instruction& one) {
    for (const int side : {0, 1}) {
      const Value bound = one.args[side];
      const Value x = one.args[1 - side];
      if (std::isnan(b_.real_of(bound).value_or(NAN))) continue;
      return b_.select(one.op == Op::least ? b_.less(bound, x) : b_.less(x, bound), bound, x);
    }
    return b_.add(one);
  }

  Value product(Value x, Value y) {
    if (x == y && b_.at(x).op == Op::select) {  // The members' order may turn a separation round.
      const Values choices = b_.at(x).args;
      if (const Value size = split(choices[1]).value; size == split(choices[2]).value) return b_.times(size, size);
    }
    const Signed left = split(x);
    const Signed right = split(y);
    const Value size = is(left.value, 1)    ? right.value
                       : is(right.value, 1) ? left.value
                                            : b_.times(left.value, right.value);
    return with_sign(size, left.negative != right.negative);
  }

  Value quotient(Value x, Value y) {
    const Signed top = split(x);
    const Signed bottom = split(y);
    return with_sign(is(bottom.value, 1) ? top.value : b_.over(top.value, bottom.value),
                     top.negative != bottom.negative);
  }

  Value select(Value condition, Value yes, Value no) {
    if (b_.at(condition).op == Op::logical_not) return select(b_.at(condition).args[0], no, yes);
    const auto chosen = [&](Value value, int side) {
      return b_.at(value).op == Op::select && b_.at(value).args[0] == condition ? b_.at(value).args[side] : value;
    };
    yes = chosen(yes, 1);
    no = chosen(no, 2);
    // Signs come out of a choice too, where it is with zero or with a like sign.
    const Signed left = split(yes);
    const Signed right = split(no);
    const bool flips =
        in_loop_ && (left.negative || is(yes, 0)) && (right.negative || is(no, 0)) && (left.negative || right.negative);
    return flips ? with_sign(b_.select(condition, left.value, right.value), true) : b_.select(condition, yes, no);
  }

  Builder& b_;
  bool in_loop_;
};

}  // namespace

void fold_constants(Kernel& kernel) {
  const Scopes scopes(kernel);
  rewrite(kernel, [&](Builder& builder, const Instruction& one, Value old) {
    return Folder(builder, scopes.is_in_loop(old)).fold(one);
  });
}

}  // namespace pdsl::ir
