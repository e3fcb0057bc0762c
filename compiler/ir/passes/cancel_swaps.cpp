// Both ends of a pair with state run one formula on the members in order, so each chooses between its own values and
// the other's. Most of those choices cancel: a.mass * b.mass is the same either way round, and a.v - b.v only changes
// its sign. This pass follows each value down both sides of the choice, and drops the choice where the sides meet. It
// uses only identities that are exact but for the sign of a zero, so the two ends still agree to the last bit.

#include <algorithm>
#include <array>
#include <set>

#include "compiler/ir/builder.hpp"
#include "compiler/ir/passes/passes.hpp"

namespace pdsl::ir {
namespace {

/// A value with its sign apart, so that equal magnitudes have equal numbers.
struct Factored {
  Value magnitude;
  bool is_negated = false;

  Factored times_sign(bool negates) const { return {magnitude, is_negated != negates}; }
};

/// What a value is where the members are swapped, and where they are not.
using Sides = std::array<Factored, 2>;

bool have_met(const Sides& sides) { return sides[0].magnitude == sides[1].magnitude; }
bool is_same(const Sides& sides) { return have_met(sides) && sides[0].is_negated == sides[1].is_negated; }
bool is_opposite(const Sides& sides) { return have_met(sides) && !is_same(sides); }

class Canceller {
 public:
  Canceller(const Kernel& old, Value swaps)
      : old_(old.code), swaps_(swaps), sides_(old.size()), whole_(old.size()), is_touched_(old.size()) {}

  Value take(Builder& b, Instruction one, Value at) {
    is_touched_[at] = at == swaps_ || std::ranges::any_of(old_[at].args, [&](Value arg) { return is_touched_[arg]; });
    // These two would tell the zeros of the two ends apart, and adding zero makes both positive.
    if (is_touched_[at] && (one.op == Op::atan2 || one.op == Op::has_minus)) {
      for (Value& arg : one.args) arg = b.plus(arg, b.real(0));
    }
    const std::optional<Sides> sides = is_touched_[at] ? sides_of(b, old_[at]) : std::nullopt;
    if (!sides) {
      whole_[at] = b.add(one);
      sides_[at].fill(one.op == Op::negate ? Factored{one.args[0], true} : Factored{whole_[at]});
      return whole_[at];
    }
    sides_[at] = *sides;
    whole_[at] = have_met(*sides) ? chosen(b, *sides) : b.add(one);
    return whole_[at];
  }

 private:
  static bool is_zero(Builder& b, Factored x) { return b.real_of(x.magnitude) == 0.0; }
  static Value value_of(Builder& b, Factored x) { return x.is_negated ? b.negate(x.magnitude) : x.magnitude; }

  static Factored times(Builder& b, Factored x, Factored y) {
    return {b.times(std::min(x.magnitude, y.magnitude), std::max(x.magnitude, y.magnitude)),
            x.is_negated != y.is_negated};
  }

  static Factored plus(Builder& b, Factored x, Factored y) {
    if (y.magnitude < x.magnitude) std::swap(x, y);
    if (is_zero(b, x)) return y;
    if (is_zero(b, y)) return x;
    return {b.plus(x.magnitude, value_of(b, y.times_sign(x.is_negated))), x.is_negated};
  }

  static Factored multiply_add(Builder& b, Factored x, Factored y, Factored term) {
    const Value factor = value_of(b, y.times_sign(x.is_negated != term.is_negated));
    return {b.make(Op::multiply_add, {x.magnitude, factor, term.magnitude}), term.is_negated};
  }

  static Factored select(Builder& b, Factored condition, Factored yes, Factored no) {
    const bool negates = is_zero(b, yes) ? no.is_negated : yes.is_negated;
    const auto without_sign = [&](Factored x) {
      return is_zero(b, x) ? x.magnitude : value_of(b, x.times_sign(negates));
    };
    const Value if_so = without_sign(yes);
    return {b.select(condition.magnitude, if_so, without_sign(no)), negates};
  }

  /// Gives the value of two sides that have met. All that change their sign share one choice, which is of that sign.
  Value chosen(Builder& b, const Sides& sides) const {
    const Value in_order = value_of(b, sides[1]);
    if (is_same(sides)) return in_order;
    const Value minus_one = b.real(-1);
    return b.times(b.select(whole_[swaps_], minus_one, b.real(1)), in_order);
  }

  /// A term that keeps its sign, such as the state, is made to change it too. The sum can then go on with no choice.
  Sides fit_to_add(Builder& b, const Sides& term, const Sides& other) const {
    if (!is_same(term) || !is_opposite(other) || is_zero(b, term[0])) return term;
    const Value flipped = chosen(b, {term[0].times_sign(true), term[0]});
    return {Factored{flipped, true}, Factored{flipped}};
  }

  /// Gives nothing for an instruction that has no rule, which takes its arguments whole.
  std::optional<Sides> sides_of(Builder& b, const Instruction& one) const {
    if (one.type != MachineType::f64 || one.args.empty()) return std::nullopt;
    const auto arg = [&](int index) { return sides_[one.args[index]]; };
    const auto each_side = [](auto rule, const auto&... of) { return Sides{rule(of[0]...), rule(of[1]...)}; };
    const auto product = [&](Factored x, Factored y) { return times(b, x, y); };
    const auto sum = [&](Factored x, Factored y) { return plus(b, x, y); };
    switch (one.op) {
      case Op::negate: return each_side([](Factored x) { return x.times_sign(true); }, arg(0));
      case Op::abs: return each_side([&](Factored x) { return Factored{b.make(Op::abs, {x.magnitude})}; }, arg(0));
      case Op::multiply: return each_side(product, arg(0), arg(1));
      case Op::add: {
        const Sides first = fit_to_add(b, arg(0), arg(1));
        return each_side(sum, first, fit_to_add(b, arg(1), arg(0)));
      }
      case Op::multiply_add: {
        const Sides products = each_side(product, arg(0), arg(1));
        // In a.radius * a.omega + b.radius * b.omega the sides meet only if neither product is fused.
        if (!have_met(arg(0)) || !have_met(arg(1))) return each_side(sum, products, arg(2));
        if (is_same(products) && is_opposite(arg(2))) return std::nullopt;
        const auto fused = [&](Factored x, Factored y, Factored term) { return multiply_add(b, x, y, term); };
        return each_side(fused, arg(0), arg(1), fit_to_add(b, arg(2), products));
      }
      case Op::select: {
        if (one.args[0] == swaps_) return Sides{arg(1)[0], arg(2)[1]};
        const auto choice = [&](Factored condition, Factored yes, Factored no) {
          return select(b, condition, yes, no);
        };
        return each_side(choice, arg(0), arg(1), arg(2));
      }
      default: return std::nullopt;
    }
  }

  const std::vector<Instruction> old_;
  const Value swaps_;
  std::vector<Sides> sides_;
  Values whole_;                  ///< This is each old value in the new kernel.
  std::vector<bool> is_touched_;  ///< This says whether an old value depends on the choice.
};

/// Finds the conditions that put two values in order, or give one its sign, in the order in which they are computed.
std::set<Value> conditions_that_swap(const Kernel& kernel) {
  std::set<Values> choices;
  std::set<Value> conditions;
  for (const Instruction& one : kernel.code) {
    if (one.op != Op::select) continue;
    const Instruction& if_so = kernel.code[one.args[1]];
    const bool flips = if_so.op == Op::negate && if_so.args[0] == one.args[2];
    if (flips || choices.contains({one.args[0], one.args[2], one.args[1]})) conditions.insert(one.args[0]);
    choices.insert(one.args);
  }
  return conditions;
}

}  // namespace

void cancel_swaps(Kernel& kernel) {
  // A rewrite gives the values new numbers, so the conditions are found again each time. The last comes first, since
  // one that is done may leave the list.
  for (auto left = std::ssize(conditions_that_swap(kernel)); left > 0; --left) {
    const std::set<Value> conditions = conditions_that_swap(kernel);
    if (left > std::ssize(conditions)) continue;
    Canceller canceller(kernel, *std::next(conditions.begin(), left - 1));
    rewrite(kernel, [&](Builder& b, const Instruction& one, Value at) { return canceller.take(b, one, at); });
    remove_dead_code(kernel);
  }
}

}  // namespace pdsl::ir
