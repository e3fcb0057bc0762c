// Reverse mode: one sweep from an output gives its derivatives by all the inputs that are asked of it.

#include <fmt/format.h>

#include <cmath>
#include <limits>
#include <map>
#include <numbers>
#include <set>

#include "compiler/common/limits.hpp"
#include "compiler/ir/builder.hpp"
#include "compiler/ir/evaluate.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/repeat.hpp"
#include "compiler/ir/scopes.hpp"
#include "compiler/ir/vanishing.hpp"

namespace pdsl::ir {
namespace {

/// The output's derivative by some value. Where `active` fails the output does not use that value, and `value` may be
/// anything: this keeps a NaN in a branch not taken out of the result.
struct Adjoint {
  Value value;
  Value active;
  bool is_steep = false;   ///< If `value` came through a root, it may be infinite where the output is not.
  bool is_masked = false;  ///< If this is set, `value` is zero where `active` fails.
};

/// Says whether a function levels off toward an infinite argument, on one side at least.
bool is_saturating(Op op) {
  return op == Op::atan || op == Op::tanh || op == Op::erf || op == Op::erfc || op == Op::exp;
}

class Sweep {
 public:
  Sweep(Builder& builder, Value output, const std::set<Value>& inputs) : b_(builder), first_(*inputs.begin()) {
    for (Value at = first_; at <= output; ++at) {
      const auto is_varying = [&](Value arg) { return varies(arg); };
      varies_.push_back(inputs.contains(at) ||
                        (b_.at(at).type == MachineType::f64 && std::ranges::any_of(b_.at(at).args, is_varying)));
      const auto inherits = [&](Value arg) { return may_overflow(arg); };
      const Op op = b_.at(at).op;
      const bool is_bounded = op == Op::sin || op == Op::cos || (is_saturating(op) && op != Op::exp);
      may_overflow_.push_back(varies_.back() &&
                              (is_exponential(op) || (!is_bounded && std::ranges::any_of(b_.at(at).args, inherits))));
    }
    if (is_of_neighborhood(b_.kernel())) sender_ = home_ = scopes_.emplace(b_.kernel()).of(output);
    send(output, {b_.real(1), b_.truth(true)});
    for (Value at = output; at >= first_; --at) {
      sum_over_loops(at);
      if (const auto found = adjoints_.find(at); found != adjoints_.end()) pass_back(at, found->second);
    }
  }

  Value by(Value input) { return adjoints_.contains(input) ? masked(adjoints_.at(input)) : b_.real(0); }

 private:
  bool varies(Value value) const {
    return value >= first_ && value - first_ < std::ssize(varies_) && varies_[value - first_];
  }
  /// Says whether a value grows with an exponential that varies.
  bool may_overflow(Value value) const { return varies(value) && may_overflow_[value - first_]; }
  Value is_infinite(Value value) {
    return b_.equal(b_.make(Op::abs, {value}), b_.real(std::numeric_limits<double>::infinity()));
  }
  Value masked(const Adjoint& adjoint) {
    return adjoint.is_masked ? adjoint.value : b_.select(adjoint.active, adjoint.value, b_.real(0));
  }

  template <class Key>
  void add_part(std::map<Key, Adjoint>& totals, Key key, const Adjoint& part) {
    const auto [entry, is_first] = totals.emplace(key, part);
    Adjoint& total = entry->second;
    if (is_first) return;
    const bool is_steep = total.is_steep || part.is_steep;
    if (total.active == part.active) {
      total = {b_.plus(total.value, part.value), total.active, is_steep};
    } else {
      const bool are_masked = total.is_masked && part.is_masked;
      total = {b_.plus(masked(total), masked(part)), b_.either(total.active, part.active), is_steep, are_masked};
    }
  }

  void send(Value to, const Adjoint& part) {
    if (!varies(to)) return;
    const bool leaves_loop = scopes_ && sender_ != within_output(scopes_->of(to));
    leaves_loop ? add_part(in_loops_[to], sender_.loop, part) : add_part(adjoints_, to, part);
  }

  /// An output that is itself in a loop has a derivative in each row, so nothing is summed over that loop.
  Scope within_output(Scope scope) const { return encloses(b_.kernel(), scope, home_) ? home_ : scope; }

  /// A sum over rows of which none was active is zero, and must keep out a NaN as each of them would.
  Adjoint of_sum(Value sum, bool is_steep) {
    return {sum, b_.logical_not(b_.equal(sum, b_.real(0))), is_steep, /*is_masked=*/true};
  }

  /// A value that the rows of a loop share gets the sum of what they send it. Inner loops have the higher ids.
  void sum_over_loops(Value at) {
    const auto found = in_loops_.find(at);
    while (found != in_loops_.end() && !found->second.empty()) {
      const auto [loop, part] = *found->second.rbegin();
      found->second.erase(loop);
      sender_ = within_output(scope_around(b_.kernel(), loop));
      send(at, of_sum(b_.reduce({loop, abi::Reducer::sum, b_.real(0), part.active, part.value}), part.is_steep));
    }
  }

  /// Rows that tie for the least or the greatest have even parts of the slope.
  void pass_back_reduction(const Instruction& one, Value self, Adjoint adjoint) {
    if (encloses(b_.kernel(), scope_of_loop(*one.loop), home_)) {
      throw LocatedError(fmt::format(
          "{}: error: `diff` inside a reduction cannot follow a variable through another reduction that is not inside "
          "it\nhelp: take that derivative in a `let` before the reduction\n",
          b_.kernel().origins.front()));
    }
    const Value term = one.args[reduce_arg::term];
    Value where = one.args[reduce_arg::where];
    if (!one.is_sum()) {
      where = b_.both(where, b_.equal(term, self));
      adjoint.value = b_.over(adjoint.value, b_.reduce({*one.loop, abi::Reducer::sum, b_.real(0), where, b_.real(1)}));
    }
    send(term, {adjoint.value, b_.both(adjoint.active, where), adjoint.is_steep});
  }

  void pass_back_to_row(const Instruction& one, const Adjoint& adjoint) {
    sender_ = scope_of_loop(outermost(b_.kernel(), *one.loop));
    send(one.args[0], of_sum(b_.in_loop(*one.loop, Op::sum_by_row, {adjoint.active, adjoint.value}), adjoint.is_steep));
  }

  bool is_inverse_power(const Instruction& one) const {
    return one.op == Op::power && !varies(one.args[1]) && b_.at(one.args[0]).op == Op::divide &&
           !varies(b_.at(one.args[0]).args[0]);
  }

  /// Where an exponential has overflowed and `self` is finite all the same, as in 1 / (1 + exp(x)), it has levelled
  /// off. Its slope is then zero, where the chain rule would give zero times infinity.
  Value unless_levelled_off(Value active, const Instruction& one, Value self) {
    Value argument = no_value;
    if (one.op == Op::divide) argument = one.args[1];
    if (is_saturating(one.op)) argument = one.args[0];
    if (one.op == Op::power && !(known_value(b_.kernel(), one.args[1]) >= 0)) argument = one.args[0];
    if (argument == no_value || !may_overflow(argument)) return active;
    const Value is_finite = b_.is_finite(self);
    return b_.both(active, b_.logical_not(b_.both(is_infinite(argument), is_finite)));
  }

  /// At a tie each argument gets half. That is the mean of the slopes on the two sides, so it is right wherever pieces
  /// join smoothly, however they are written.
  void pass_back_extreme(const Instruction& one, Value self, const Adjoint& adjoint) {
    const int low = one.op == Op::least ? 1 : 0;
    const Value second_wins_or_ties = b_.make(Op::less_equal, {one.args[low], one.args[1 - low]});
    const auto send_if = [&](int index, Value part, Value condition) {
      send(one.args[index], {part, b_.both(adjoint.active, condition), adjoint.is_steep});
    };
    // A contact's pow(max(overlap, 0), 2) or a smooth switch is flat at the tie, and has nothing to divide.
    if (vanishes_at(b_.kernel(), adjoint.value, self, one.args[varies(one.args[1]) ? 0 : 1])) {
      send_if(0, adjoint.value, b_.logical_not(second_wins_or_ties));
      send_if(1, adjoint.value, second_wins_or_ties);
      return;
    }
    Value half = b_.times(b_.real(0.5), adjoint.value);
    // With an infinite slope on one side, as of sqrt(max(x, 0)), it is the flat side that counts.
    if (adjoint.is_steep) half = b_.select(is_infinite(adjoint.value), b_.real(0), half);
    const Value part = b_.select(b_.equal(one.args[0], one.args[1]), half, adjoint.value);
    const Value second_wins = b_.less(one.args[low], one.args[1 - low]);
    send_if(0, part, b_.logical_not(second_wins));
    send_if(1, part, second_wins_or_ties);
  }

  void pass_back_element(const Instruction& one, const Adjoint& adjoint) {
    Value offset = b_.integer(0);
    for (std::size_t at = 1; at < one.args.size(); at += 2) {
      offset = b_.plus(b_.times(offset, one.args[at + 1]), one.args[at]);
    }
    const Values elements = b_.at(one.args[0]).args;
    for (int at = 0; at < std::ssize(elements); ++at) {
      if (!varies(elements[at])) continue;
      send(elements[at], {adjoint.value, b_.both(adjoint.active, b_.equal(offset, b_.integer(at))), adjoint.is_steep});
    }
  }

  /// The words of a table's piece are the same all along it, so only those of a loop have a slope.
  void pass_back_word(const Instruction& one, const Adjoint& adjoint) {
    const Instruction repeat = b_.at(one.args[0]);
    if (repeat.op != Op::repeat) return;
    std::vector<int> by;
    for (int at = 0; at < std::ssize(repeat.args); ++at) {
      if (varies(repeat.args[at])) by.push_back(at);
    }
    const TangentLoop& tangents = tangents_.try_emplace(one.args[0], b_, repeat, by).first->second;
    for (int direction = 0; direction < std::ssize(by); ++direction) {
      const Value slope = tangents.slope(b_, one.get<Component>(), direction);
      send(repeat.args[by[direction]], {b_.times(adjoint.value, slope), adjoint.active, true});
    }
  }

  bool is_root(const Instruction& one) const {
    if (one.op != Op::power) return one.op == Op::sqrt || one.op == Op::cbrt;
    const double exponent = known_value(b_.kernel(), one.args[1]);
    return std::isnan(exponent) || (exponent > 0 && exponent < 1);
  }

  void pass_back(Value at, Adjoint adjoint) {
    const Instruction one = b_.at(at);
    adjoint.active = unless_levelled_off(adjoint.active, one, at);
    const bool is_steep = adjoint.is_steep || is_root(one);
    if (scopes_) sender_ = within_output(scopes_->of_work(at));
    if (one.op == Op::reduce) {
      pass_back_reduction(one, at, adjoint);
    } else if (one.op == Op::at_row) {
      pass_back_to_row(one, adjoint);
    } else if (one.op == Op::select) {
      send(one.args[1], {adjoint.value, b_.both(adjoint.active, one.args[0]), is_steep});
      send(one.args[2], {adjoint.value, b_.both(adjoint.active, b_.logical_not(one.args[0])), is_steep});
    } else if (one.op == Op::element) {
      pass_back_element(one, adjoint);
    } else if (one.op == Op::word) {
      pass_back_word(one, adjoint);
    } else if (one.op == Op::least || one.op == Op::greatest) {
      pass_back_extreme(one, at, adjoint);
    } else if (one.op == Op::length && one.get<LengthOf>().is_separation) {
      // No NaN can come from below, so one mask here serves for all the components.
      send(one.args[0], {masked({chain(one, at, 0, adjoint.value), adjoint.active}), b_.truth(true), is_steep});
    } else if (is_inverse_power(one)) {
      // The slope of (c / x)^n is -n / x times itself, which takes no second power.
      const Instruction quotient = b_.at(one.args[0]);
      const Value x = quotient.args[1];
      const Value active = unless_levelled_off(adjoint.active, quotient, at);
      send(x, {b_.over(b_.times(b_.times(b_.negate(one.args[1]), adjoint.value), at), x), active, is_steep});
    } else if (one.op == Op::multiply && one.args[0] == one.args[1]) {
      send(one.args[0], {b_.times(b_.times(b_.real(2), adjoint.value), one.args[0]), adjoint.active, is_steep});
    } else {
      for (int index = 0; index < std::ssize(one.args); ++index) {
        if (!varies(one.args[index])) continue;
        if (const Value part = chain(one, at, index, adjoint.value); part != no_value) {
          send(one.args[index], {part, adjoint.active, is_steep});
        }
      }
    }
  }

  /// Gives `outer` times a slope that may be infinite: a zero from outside wins, as in sqrt(x)^3 at 0.
  Value steep(Value outer, Value slope) {
    const Value zero = b_.real(0);
    return b_.select(b_.equal(outer, zero), zero, b_.times(outer, slope));
  }

  Value power_slope(Value x, Value y, Value outer) {
    const Value slope = b_.times(y, b_.make(Op::power, {x, b_.minus(y, b_.real(1))}));
    // The conditions on y fold away for the usual constant exponents.
    const Value zero = b_.real(0);
    const Value is_fraction = b_.both(b_.less(zero, y), b_.less(y, b_.real(1)));
    return b_.select(b_.equal(y, zero), zero, b_.select(is_fraction, steep(outer, slope), b_.times(outer, slope)));
  }

  /// Gives `outer` times the derivative of `self` by its argument `index`, or no_value where that is always zero.
  Value chain(const Instruction& one, Value self, int index, Value outer) {
    const Value x = one.args[0];
    const Value y = one.args.back();
    const auto scaled = [&](Value slope) { return b_.times(outer, slope); };
    const auto of = [&](Op op, Value arg) { return b_.make(op, {arg}); };
    const auto one_plus = [&](Value term) { return b_.plus(b_.real(1), term); };
    switch (one.op) {
      case Op::named:
      case Op::add: return outer;
      case Op::negate: return b_.negate(outer);
      case Op::multiply: return scaled(one.args[1 - index]);
      case Op::divide: return b_.over(index == 0 ? outer : b_.negate(scaled(self)), y);
      case Op::remainder: return index == 0 ? outer : scaled(of(Op::round, b_.over(b_.minus(self, x), y)));
      case Op::power:
        if (index == 0) return power_slope(x, y, outer);
        return scaled(steep(self, of(Op::log, x)));
      case Op::sqrt: return steep(outer, b_.over(b_.real(0.5), self));
      case Op::length: return b_.times(scaled(b_.real(0.5)), of(Op::inverse_length, x));
      case Op::inverse_length: return scaled(b_.times(b_.real(-0.5), b_.times(self, b_.times(self, self))));
      case Op::cbrt: return steep(outer, b_.over(b_.real(1.0 / 3), b_.times(self, self)));
      case Op::exp: return scaled(self);
      case Op::log: return b_.over(outer, x);
      case Op::sin: return scaled(of(Op::cos, x));
      case Op::cos: return b_.negate(scaled(of(Op::sin, x)));
      case Op::tan: return scaled(one_plus(b_.times(self, self)));
      case Op::asin:
      case Op::acos: {
        // At a straight angle the sine is below what the cosine's rounding can tell, about 1e-8. Stopping there keeps
        // the slope finite, and the cosine's own derivative, which vanishes there, does the rest.
        const Value sine_squared = b_.times(one_plus(x), one_plus(b_.negate(x)));
        const Value sine = of(Op::sqrt, b_.combine(abi::Reducer::max, sine_squared, b_.real(0x1p-53)));
        return b_.over(one.op == Op::asin ? outer : b_.negate(outer), sine);
      }
      case Op::atan: return b_.over(outer, one_plus(b_.times(x, x)));
      case Op::atan2: return steep(scaled(index == 0 ? y : b_.negate(x)), b_.over(b_.real(1), b_.dot({x, y}, {x, y})));
      case Op::sinh: return scaled(of(Op::cosh, x));
      case Op::cosh: return scaled(of(Op::sinh, x));
      case Op::tanh: return scaled(one_plus(b_.negate(b_.times(self, self))));
      case Op::erf:
      case Op::erfc: {
        const double height = (one.op == Op::erf ? 2 : -2) * std::numbers::inv_sqrtpi;
        return scaled(b_.times(b_.real(height), of(Op::exp, b_.negate(b_.times(x, x)))));
      }
      case Op::abs: {
        const Value zero = b_.real(0);
        return b_.select(b_.less(x, zero), b_.negate(outer), b_.select(b_.equal(x, zero), zero, outer));
      }
      case Op::held:
      case Op::floor:
      case Op::ceil:
      case Op::round:
      case Op::image_shift:
      case Op::cell_shift:
      case Op::part: return no_value;
      default: throw InternalError(fmt::format("`{}` has no rule for its derivative", info(one.op).name));
    }
  }

  Builder& b_;
  Value first_;
  std::vector<bool> varies_;
  std::vector<bool> may_overflow_;
  std::map<Value, Adjoint> adjoints_;
  std::map<Value, TangentLoop> tangents_;
  // These matter only where the sweep can pass through a reduction.
  std::optional<Scopes> scopes_;
  Scope home_;    ///< This is the output's.
  Scope sender_;  ///< The adjoints at hand come from code in this.
  std::map<Value, std::map<LoopId, Adjoint>> in_loops_;
};

}  // namespace

void differentiate(Kernel& kernel) {
  const std::vector<Instruction> old = kernel.code;
  std::map<Value, Values> inputs_of;
  for (const Instruction& one : old) {
    if (one.op == Op::derivative) inputs_of[one.args[0]].push_back(one.args[1]);
  }
  Values renamed;
  std::map<Value, Sweep> sweeps;
  const auto expand = [&](Builder& builder, const Instruction& one, Value at) {
    if (one.op != Op::derivative) return renamed.emplace_back(builder.add(one));
    const Value output = old[at].args[0];
    if (!sweeps.contains(output)) {
      // An input that comes after this point is not one that the output can depend on.
      std::set<Value> inputs;
      for (const Value input : inputs_of[output]) {
        if (input < at) inputs.insert(renamed[input]);
      }
      sweeps.try_emplace(output, builder, one.args[0], inputs);
    }
    if (std::ssize(builder.kernel().code) > limits::expansion) {
      throw LocatedError(fmt::format("{}: error: the derivatives here take more than {} operations\n",
                                     builder.kernel().origins.front(), limits::expansion));
    }
    return renamed.emplace_back(sweeps.at(output).by(one.args[1]));
  };
  if (!inputs_of.empty()) rewrite(kernel, expand, Repeats::kept);
  rewrite(kernel, [](Builder& builder, Instruction one, Value) {
    if (one.op == Op::named || one.op == Op::held) return one.args[0];
    if (auto* loop = std::get_if<Repetition>(&one.attributes)) {
      Kernel body = *loop->body;
      differentiate(body);
      loop->body = std::make_shared<Kernel>(std::move(body));
    }
    // A distance becomes a plain length, so that it is found to be the same as one that the user wrote out.
    return one.op == Op::length ? builder.make(Op::length, one.args) : builder.add(one);
  });
}

}  // namespace pdsl::ir
