// Differentiation scatters a power law over many products and sums. This follows each value as a x^m + b x^n, where x
// is a reciprocal, and writes it afresh. Two sums are never multiplied out, so no new cancellation can arise.
//
// A coefficient may depend on the particles' types. It is then worked out for all of them, and looked up whole.

#include <map>

#include "compiler/ir/magnitudes.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/scopes.hpp"
#include "compiler/ir/tabulation.hpp"

namespace pdsl::ir {
namespace {

/// A product of powers of values that can be tabulated.
using Monomial = std::map<Value, int>;

struct Coefficient {
  double number = 0;
  Monomial by_types = {};
};

struct Binomial {
  Value base = no_value;
  std::map<int, Coefficient> terms;  ///< Each exponent has a coefficient. There are none if the value has no such form.
};

constexpr int highest_exponent = 32;

/// Gives false if the coefficients are not multiples of one another.
bool add_term(Binomial& form, int exponent, const Coefficient& term) {
  Coefficient& sum = form.terms.emplace(exponent, Coefficient{0, term.by_types}).first->second;
  sum.number += term.number;
  return sum.by_types == term.by_types;
}

Binomial combine(Op op, const Binomial& x, const Binomial& y) {
  if (x.terms.empty() || y.terms.empty() || (x.base != y.base && x.base != no_value && y.base != no_value)) return {};
  Binomial result{std::max(x.base, y.base), op == Op::add ? x.terms : std::map<int, Coefficient>()};
  if (op == Op::multiply && x.terms.size() > 1 && y.terms.size() > 1) return {};
  for (const auto& [exponent, coefficient] : y.terms) {
    if (op == Op::add) {
      if (!add_term(result, exponent, coefficient)) return {};
      continue;
    }
    for (const auto& [other_exponent, other] : x.terms) {
      Coefficient product{coefficient.number * other.number, coefficient.by_types};
      for (const auto& [value, power] : other.by_types) product.by_types[value] += power;
      add_term(result, exponent + other_exponent, product);
    }
  }
  return result;
}

Value power_of(Builder& b, Value base, int exponent) {
  if (exponent <= 1) return exponent == 0 ? b.real(1) : base;
  const int half = exponent % 2 == 0 ? exponent / 2 : exponent - 1;
  return b.times(power_of(b, base, half), power_of(b, base, exponent - half));
}

class PowerCollector {
 public:
  explicit PowerCollector(const Kernel& kernel) : old_(kernel.code), scopes_(kernel), forms_(old_.size()) {}

  Value collect(Builder& b, const Instruction& one, Value at) {
    const Value value = b.add(one);
    const Values& args = old_[at].args;
    Binomial& form = forms_[at];
    if (const std::optional<double> number = b.real_of(value)) form = {no_value, {{0, {*number}}}};
    if (scopes_.is_in_loop(at)) {
      if (one.op == Op::reciprocal) form = {value, {{1, {1.0}}}};
      if (one.op == Op::negate) form = combine(Op::multiply, {no_value, {{0, {-1.0}}}}, forms_[args[0]]);
      if (one.op == Op::add || one.op == Op::multiply) form = combine(one.op, forms_[args[0]], forms_[args[1]]);
      if (!is_usable(b, form)) form = {};
    }
    if (form.terms.empty() && one.type == MachineType::f64 && tabulator_.domain_of(b, value) != nullptr) {
      form = {no_value, {{0, {1.0, {{value, 1}}}}}};
    }
    return form.base == no_value ? value : write(b, form);
  }

 private:
  bool is_usable(Builder& b, const Binomial& form) {
    return !form.terms.empty() && form.terms.size() <= 2 && std::ranges::all_of(form.terms, [&](const auto& term) {
      return term.first <= highest_exponent && is_moderate(term.second.number) &&
             value_of(b, term.second.by_types) != no_value;
    });
  }

  /// Gives no_value unless the product can be tabulated, and is moderate or zero for all types.
  Value value_of(Builder& b, const Monomial& monomial) {
    if (monomial.empty()) return b.real(1);
    const auto [entry, is_new] = products_.emplace(monomial, no_value);
    if (!is_new) return entry->second;
    Value product = no_value;
    int degree = 0;
    for (const auto& [value, power] : monomial) {
      if (power > highest_exponent) return no_value;
      product = product == no_value ? power_of(b, value, power) : b.times(product, power_of(b, value, power));
      degree += power;
    }
    if (tabulator_.domain_of(b, product) == nullptr) return no_value;
    const Domain domain = *tabulator_.domain_of(b, product);
    const abi::Words words = tabulator_.words_of(b, product);
    const auto is_safe = [](abi::Word word) { return abi::real(word) == 0 || is_moderate(abi::real(word)); };
    if (!std::ranges::all_of(words, is_safe)) return no_value;
    // One product of two look-ups costs less than one look-up among all their pairs.
    return entry->second = degree <= 2 ? product : domain.look_up(b, MachineType::f64, words);
  }

  Value scaled(Builder& b, Value value, const Monomial& monomial) {
    return monomial.empty() ? value : b.times(value, value_of(b, monomial));
  }

  /// Writes it as b x^m (x^(n - m) + a / b). The bracket's last product then fuses with its sum, and b may leave the
  /// loop. What depends on types stays in the bracket, so that a force and an energy look up the same two values.
  Value write(Builder& b, const Binomial& form) {
    const auto& [low, first] = *form.terms.begin();
    const auto& [high, second] = *form.terms.rbegin();
    const Value factor = power_of(b, form.base, low);
    if (low == high) return b.times(scaled(b, factor, first.by_types), b.real(first.number));
    const Value gap = scaled(b, power_of(b, form.base, high - low), second.by_types);
    if (high - low == 1) {
      const Value constant = scaled(b, b.real(first.number), first.by_types);
      return b.times(factor, b.plus(constant, b.times(b.real(second.number), gap)));
    }
    const Value ratio = scaled(b, b.real(first.number / second.number), first.by_types);
    return b.times(b.real(second.number), b.times(factor, b.plus(ratio, gap)));
  }

  const std::vector<Instruction> old_;
  const Scopes scopes_;
  std::vector<Binomial> forms_;
  Tabulator tabulator_;
  std::map<Monomial, Value> products_;
};

}  // namespace

void collect_powers(Kernel& kernel) {
  PowerCollector collector(kernel);
  rewrite(kernel, [&](Builder& b, const Instruction& one, Value at) { return collector.collect(b, one, at); });
}

}  // namespace pdsl::ir
