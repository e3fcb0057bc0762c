// Differentiation scatters a power law over many products and sums. This follows each value as a x^m + b x^n, where x
// is a reciprocal, and writes it afresh. Two sums are never multiplied out, so no new cancellation can arise.

#include <cmath>
#include <map>

#include "compiler/ir/builder.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/scopes.hpp"

namespace pdsl::ir {
namespace {

struct Binomial {
  Value base = no_value;
  std::map<int, double> terms;  ///< Each exponent has a coefficient. There are none if the value has no such form.
};

/// A coefficient far from 1 means that the bare power is far from it too, and might leave the range of f64.
bool is_usable(const Binomial& form) {
  return !form.terms.empty() && form.terms.size() <= 2 && std::ranges::all_of(form.terms, [](const auto& term) {
    return term.first <= 32 && std::abs(term.second) > 1e-100 && std::abs(term.second) < 1e100;
  });
}

Binomial combine(Op op, const Binomial& x, const Binomial& y) {
  if (x.terms.empty() || y.terms.empty() || (x.base != y.base && x.base != no_value && y.base != no_value)) return {};
  Binomial result{std::max(x.base, y.base), op == Op::add ? x.terms : std::map<int, double>()};
  if (op == Op::multiply && x.terms.size() > 1 && y.terms.size() > 1) return {};
  for (const auto& [exponent, coefficient] : y.terms) {
    if (op == Op::add) {
      result.terms[exponent] += coefficient;
    } else {
      for (const auto& term : x.terms) result.terms[exponent + term.first] += coefficient * term.second;
    }
  }
  return result;
}

Value power_of(Builder& b, Value base, int exponent) {
  if (exponent <= 1) return exponent == 0 ? b.real(1) : base;
  const int half = exponent % 2 == 0 ? exponent / 2 : exponent - 1;
  return b.times(power_of(b, base, half), power_of(b, base, exponent - half));
}

/// Writes it as b x^m (x^(n - m) + a / b). The bracket's last product then fuses with its sum, and b may leave the
/// loop.
Value write(Builder& b, const Binomial& form) {
  const auto [low, first] = *form.terms.begin();
  const auto [high, second] = *form.terms.rbegin();
  const Value factor = power_of(b, form.base, low);
  if (low == high) return b.times(factor, b.real(first));
  const Value gap = power_of(b, form.base, high - low);
  if (high - low == 1) return b.times(factor, b.plus(b.real(first), b.times(b.real(second), gap)));
  return b.times(b.real(second), b.times(factor, b.plus(b.real(first / second), gap)));
}

}  // namespace

void collect_powers(Kernel& kernel) {
  const std::vector<Instruction> old = kernel.code;
  const Scopes scopes(kernel);
  std::vector<Binomial> forms(old.size());
  rewrite(kernel, [&](Builder& b, const Instruction& one, Value at) {
    const Value value = b.add(one);
    const Values& args = old[at].args;
    if (const std::optional<double> number = b.real_of(value)) forms[at] = {no_value, {{0, *number}}};
    if (!scopes.is_in_loop(at)) return value;
    if (one.op == Op::reciprocal) forms[at] = {value, {{1, 1.0}}};
    if (one.op == Op::negate) forms[at] = combine(Op::multiply, {no_value, {{0, -1.0}}}, forms[args[0]]);
    if (one.op == Op::add || one.op == Op::multiply) forms[at] = combine(one.op, forms[args[0]], forms[args[1]]);
    if (!is_usable(forms[at])) forms[at] = {};
    return forms[at].base == no_value ? value : write(b, forms[at]);
  });
}

}  // namespace pdsl::ir
