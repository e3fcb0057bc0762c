// Take the sum over b of w(b) times the sum over c of g(b, c). If w(b) g(b, c) is the same with b and c exchanged, the
// inner sum can end at b, and count twice. To see that, each value gets a canonical formula for both ways round, in
// which the order of factors and of terms does not matter.

#include <array>
#include <map>

#include "compiler/ir/builder.hpp"
#include "compiler/ir/evaluate.hpp"
#include "compiler/ir/neighborhoods.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/scopes.hpp"

namespace pdsl::ir {
namespace {

/// Each key numbers a formula, and has a power or a coefficient. Those wrap round, which is harmless at 2^64.
using Counted = std::map<int, abi::Word>;

Counted joined(Counted x, const Counted& y, int sign) {
  for (const auto& [formula, count] : y) x[formula] += static_cast<abi::Word>(sign) * count;
  return x;
}

/// A signed product. A condition is a factor too, which is one or zero.
struct Product {
  bool is_negative = false;
  Counted factors = {};

  Product times(const Product& other, int power = 1) const {
    return {is_negative != other.is_negative, joined(factors, other.factors, power)};
  }
  bool operator==(const Product&) const = default;
};

/// A value with the outer loop at the one neighbour, and with it at the other.
using BothWays = std::array<Product, 2>;

BothWays times(const BothWays& x, const BothWays& y, int power = 1) {
  return {x[0].times(y[0], power), x[1].times(y[1], power)};
}

/// Follows a kernel as it is built, and gives each value its formulas.
class Formulas {
 public:
  void follow(const Kernel& kernel) {
    scopes.follow(kernel);
    for (auto at = static_cast<Value>(of_.size()); at < kernel.size(); ++at) {
      of_.push_back({shortened(formula_of(kernel, at, 0)), shortened(formula_of(kernel, at, 1))});
    }
  }
  const BothWays& of(Value value) const { return of_[value]; }

  Scopes scopes{Kernel()};

 private:
  /// Longer products and sums are not taken apart, so that the work stays linear.
  static constexpr std::size_t longest = 64;
  using Key = std::tuple<Op, Attributes, std::vector<std::pair<int, abi::Word>>>;

  int number_of(const Key& key) { return numbers_.emplace(key, static_cast<int>(numbers_.size())).first->second; }
  int number_of(Op op, const Counted& parts) { return number_of({op, NoAttributes{}, {parts.begin(), parts.end()}}); }
  static Product single(int formula, bool is_negative = false) { return {is_negative, {{formula, 1}}}; }

  int number_of_size(const Product& product) {
    const bool is_single = product.factors.size() == 1 && product.factors.begin()->second == 1;
    return is_single ? product.factors.begin()->first : number_of(Op::multiply, product.factors);
  }
  Product shortened(const Product& product) {
    return product.factors.size() <= longest ? product : single(number_of_size(product), product.is_negative);
  }

  /// The first term is made positive, so that a - b and b - a differ only in their sign.
  Product sum_of(const Product& x, const Product& y) {
    Counted terms;
    for (const Product* term : {&x, &y}) {
      const int number = number_of_size(*term);
      terms =
          joined(terms, sums_.contains(number) ? sums_.at(number) : Counted{{number, 1}}, term->is_negative ? -1 : 1);
    }
    const bool is_negative = abi::integer(terms.begin()->second) < 0;
    if (is_negative) terms = joined({}, terms, -1);
    const int number = number_of(Op::add, terms);
    if (terms.size() <= longest) sums_.emplace(number, terms);
    return single(number, is_negative);
  }

  Product formula_of(const Kernel& kernel, Value at, int way) {
    const Instruction& one = kernel.code[at];
    const auto arg = [&](int index) -> const Product& { return of_[one.args[index]][way]; };
    if (one.op == Op::at_row) return of_[one.args[0]][1 - way];
    if (one.op == Op::present) {
      return single(number_of(Op::present, {{kernel.loops[*one.loop].parent ? 1 - way : way, 1}}));
    }
    // What is outside the loops is the same both ways. What the outer loop reads or has reduced is its neighbour's.
    if (!scopes.is_in_loop(at) || one.loop) {
      const abi::Word whose = !scopes.is_in_loop(at) ? 2 : way;
      return single(number_of(Op::named, {{at, whose}}));
    }
    if (one.op == Op::negate) return arg(0).times({.is_negative = true});
    if (one.op == Op::multiply || one.op == Op::both) return arg(0).times(arg(1));
    if (one.op == Op::divide && one.type == MachineType::f64) return arg(0).times(arg(1), -1);
    if (one.op == Op::add) return sum_of(arg(0), arg(1));
    if (one.op == Op::select && known_value(kernel, one.args[2]) == 0) return arg(0).times(arg(1));
    return function_of(kernel, one, way);
  }

  Product function_of(const Kernel& kernel, const Instruction& one, int way) {
    const bool is_even = one.op == Op::abs || one.op == Op::cos ||
                         (one.op == Op::power && std::fmod(known_value(kernel, one.args[1]), 2) == 0);
    std::vector<std::pair<int, abi::Word>> args;
    for (const Value arg : one.args) {
      args.emplace_back(number_of_size(of_[arg][way]), of_[arg][way].is_negative && !is_even ? 1 : 0);
    }
    if (has_trait(one.op, commutes)) std::ranges::sort(args);
    return single(number_of({one.op, one.attributes, args}));
  }

  std::vector<BothWays> of_;
  std::map<Key, int> numbers_;
  std::map<int, Counted> sums_;
};

class SumHalver {
 public:
  Value apply(Builder& b, Instruction one) {
    formulas_.follow(b.kernel());
    if (one.is_sum() && !b.kernel().loops[*one.loop].parent) {
      visits_ = 0;
      Value& term = one.args[reduce_arg::term];
      term = halved(b, term, formulas_.of(one.args[reduce_arg::where]));
    }
    return b.add(std::move(one));
  }

 private:
  /// Goes down through what is linear in an inner sum, and gives the value with any such sum halved that can be.
  /// `weight` has the factors on the way so far.
  Value halved(Builder& b, Value value, BothWays weight) {
    constexpr int most_visits = 500;
    if (++visits_ > most_visits || !formulas_.scopes.is_in_loop(value)) return value;
    Instruction one = b.at(value);
    const auto descend = [&](int index, const BothWays& with) {
      const Value before = one.args[index];
      return (one.args[index] = halved(b, before, with)) != before;
    };
    const auto times_arg = [&](int index, int power = 1) {
      return times(weight, formulas_.of(one.args[index]), power);
    };

    if (one.is_sum()) {
      const BothWays whole = times(times_arg(reduce_arg::where), formulas_.of(one.args[reduce_arg::term]));
      return whole[0] == whole[1] ? on_half_of_the_rows(b, one).value_or(value) : value;
    }
    if (one.op == Op::negate || one.op == Op::add) {
      for (int index = 0; index < std::ssize(one.args); ++index) descend(index, weight);
    }
    if (one.op == Op::multiply && !descend(0, times_arg(1))) descend(1, times_arg(0));
    if (one.op == Op::divide && one.type == MachineType::f64) descend(0, times_arg(1, -1));
    if (one.op == Op::select && known_value(b.kernel(), one.args[2]) == 0) descend(1, times_arg(0));
    return b.add(std::move(one));
  }

  /// Gives nothing if the sum has a third one inside it.
  std::optional<Value> on_half_of_the_rows(Builder& b, const Instruction& sum) const {
    const Scope inside = scope_of_loop(*sum.loop);
    std::set<Value> body;
    for (Values open = sum.args; !open.empty();) {
      const Value value = open.back();
      open.pop_back();
      if (formulas_.scopes.of(value) != inside || !body.insert(value).second) continue;
      if (b.at(value).op == Op::reduce) return std::nullopt;
      append(open, b.at(value).args);
    }

    Loop half = b.kernel().loops[*sum.loop];
    std::get<Near>(half.over).is_halved = true;
    const LoopId loop = b.kernel().loops.intern(half);
    std::map<Value, Value> copies;
    const auto copy = [&](Instruction one) {
      // The rows before one that is there are there too.
      if (one.op == Op::present) return b.truth(true);
      for (Value& arg : one.args) arg = copies.contains(arg) ? copies.at(arg) : arg;
      if (one.loop) one.loop = loop;
      return b.add(std::move(one));
    };
    for (const Value value : body) copies[value] = copy(b.at(value));
    const Value total = copy(sum);
    return b.times(b.number(2, total), total);
  }

  Formulas formulas_;
  int visits_ = 0;
};

}  // namespace

void halve_symmetric_sums(Kernel& kernel) {
  SumHalver halver;
  rewrite(kernel, [&](Builder& b, const Instruction& one, Value /*old*/) { return halver.apply(b, one); });
  remove_dead_code(kernel);
}

}  // namespace pdsl::ir
