// Every product is followed as coefficient * rest * r^k, where r is a length and k is -1, 0 or 1. Two odd powers of
// one length meet as r^2, which is known without a root. A term is also written out as an instruction at once, and
// dead code removal takes those that nothing needed in that form.

#include <bit>
#include <cmath>

#include "compiler/ir/builder.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/scopes.hpp"

namespace pdsl::ir {
namespace {

constexpr int largest_power = 64;       // Beyond this, careful products cost as much as `pow`.
constexpr int largest_plain_power = 4;  // Its error is at most 4 ulp.

bool is_expanded(double exponent) {
  return std::abs(exponent) <= largest_power && 2 * exponent == std::floor(2 * exponent);
}

struct Term {
  double coefficient = 1;
  Value rest = no_value;
  Value square = no_value;  ///< This is r^2.
  int exponent = 0;
  bool soft = false;  ///< If this is set, 1 / r is 0 at r = 0.
};

class PowerExpander {
 public:
  explicit PowerExpander(const Kernel& kernel)
      : old_(kernel.code),
        scopes_(kernel),
        uses_(use_counts(kernel)),
        terms_(old_.size()),
        feeds_product_(old_.size()),
        divisions_(old_.size()) {
    for (std::size_t at = old_.size(); at-- > 0;) {
      const Op op = old_[at].op;
      const bool passes_on = (op == Op::add || op == Op::negate) && feeds_product_[at];
      for (const Value arg : old_[at].args) {
        if (passes_on || op == Op::multiply || op == Op::divide || op == Op::power) feeds_product_[arg] = true;
      }
      if (op == Op::divide) ++divisions_[old_[at].args[1]];
    }
  }

  Value apply(Builder& builder, const Instruction& one, Value old) {
    b_ = &builder;
    const std::optional<Term> term = one.type == MachineType::f64 ? term_of(one, old) : std::nullopt;
    const Value value = term ? write(*term) : builder.add(one);
    terms_[old] = term ? *term : Term{1, value};
    return value;
  }

 private:
  std::optional<Term> term_of(const Instruction& one, Value old) {
    const auto operand = [&](int index) { return terms_[old_[old].args[index]]; };
    switch (one.op) {
      case Op::constant: {
        const double number = abi::real(one.get<Literal>().bits);
        return std::isnormal(number) ? std::optional(Term{number}) : std::nullopt;
      }
      case Op::length: return Term{1, no_value, one.args[0], 1};
      case Op::inverse_length: return Term{1, no_value, one.args[0], -1, true};
      case Op::negate: return product(Term{-1}, operand(0));
      case Op::multiply: return product(factor(old, 0), factor(old, 1));
      case Op::divide: {
        // Outside loops a lone division costs little, and people expect floor(49.0 / 49.0) to be 1.
        const Value divisor = old_[old].args[1];
        const bool pays = scopes_.is_in_loop(old) || operand(1).exponent != 0 ||
                          (divisions_[divisor] > 1 && old_[divisor].op != Op::constant);
        return pays ? std::optional(product(factor(old, 0), inverse(operand(1)))) : std::nullopt;
      }
      case Op::add: return sum(operand(0), operand(1));
      case Op::power:
        if (needs_care(old, b_->real_of(one.args[1]))) return careful_power(one.args[0], *b_->real_of(one.args[1]));
        return power(operand(0), one.args[0], b_->real_of(one.args[1]));
      default: return std::nullopt;
    }
  }

  /// Gives an operand of a product. One that several finished products share, as a force's size is shared by its
  /// components, is multiplied out once.
  Term factor(Value product, int index) {
    const Value operand = old_[product].args[index];
    const Term& other = terms_[old_[product].args[1 - index]];
    const bool is_finished = !feeds_product_[product] && other.exponent == 0 && other.rest != no_value;
    return is_finished && uses_[operand] > 1 ? flat(terms_[operand]) : terms_[operand];
  }

  Value times(Value x, Value y) { return x == no_value ? y : y == no_value ? x : b_->times(x, y); }

  Term flat(const Term& term) {
    if (term.exponent == 0) return term;
    const Op root = term.exponent > 0 ? Op::length : term.soft ? Op::inverse_length : Op::inverse_sqrt;
    return {term.coefficient, times(term.rest, b_->make(root, {term.square}))};
  }

  Value write(const Term& term) {
    const Value rest = flat(term).rest;
    if (rest == no_value) return b_->real(term.coefficient);
    if (std::abs(term.coefficient) == 1) return term.coefficient < 0 ? b_->negate(rest) : rest;
    return b_->times(b_->real(term.coefficient), rest);
  }

  Term product(Term x, Term y) {
    if (!std::isnormal(x.coefficient * y.coefficient)) return {1, b_->times(write(x), write(y))};
    if (x.exponent != 0 && y.exponent != 0 && x.square != y.square) x = flat(x);
    Term result = x.exponent != 0 ? x : y;
    result.coefficient = x.coefficient * y.coefficient;
    result.rest = times(x.rest, y.rest);
    if (x.exponent == 0 || y.exponent == 0) return result;
    result.exponent = 0;
    if (x.exponent != y.exponent) return result;
    Value even = x.exponent > 0 ? x.square : b_->make(Op::reciprocal, {x.square});
    if (x.exponent < 0 && x.soft && y.soft) even = b_->select(b_->equal(x.square, b_->real(0)), b_->real(0), even);
    result.rest = times(result.rest, even);
    return result;
  }

  Term inverse(Term term) {
    if (!std::isnormal(1 / term.coefficient)) term = {1, write(term)};
    return {1 / term.coefficient, term.rest == no_value ? no_value : b_->make(Op::reciprocal, {term.rest}), term.square,
            -term.exponent};
  }

  /// Takes a common odd power out of a sum, where it may yet cancel.
  std::optional<Term> sum(const Term& x, const Term& y) {
    if (x.exponent == 0 || x.exponent != y.exponent || x.square != y.square) return std::nullopt;
    const Value rest = b_->plus(write({x.coefficient, x.rest}), write({y.coefficient, y.rest}));
    return Term{1, rest, x.square, x.exponent, x.soft && y.soft};
  }

  /// Plain products lose up to an ulp for each unit of the exponent. The rounding of a computed base loses as much, so
  /// in a loop, where every operation counts, only a stored base gets more care.
  bool needs_care(Value power, std::optional<double> exponent) const {
    if (!exponent || std::abs(*exponent) <= largest_plain_power || !is_expanded(*exponent)) return false;
    const Value base = old_[power].args[0];
    return scopes_.is_in_loop(power) ? old_[base].op == Op::field : terms_[base].exponent == 0;
  }

  /// A number with twice the digits, as a sum.
  struct Wide {
    Value high;
    Value low;
  };

  Wide wide_product(const Wide& x, const Wide& y) {
    const Value high = b_->times(x.high, y.high);
    Value low = b_->make(Op::multiply_add, {x.high, y.high, b_->negate(high)});
    if (y.low != no_value) low = b_->make(Op::multiply_add, {x.high, y.low, low});
    if (x.low != no_value) low = b_->make(Op::multiply_add, {x.low, y.high, low});
    return {high, low};
  }

  Term careful_power(Value base, double exponent) {
    const auto whole = static_cast<unsigned>(std::abs(exponent));
    Wide result{base, no_value};
    for (unsigned bit = std::bit_floor(whole) / 2; bit > 0; bit /= 2) {
      result = wide_product(result, result);
      if ((whole & bit) != 0) result = wide_product(result, {base, no_value});
    }
    // Past an overflow the low part is no number.
    const Value is_finite = b_->is_finite(result.high);
    Value value = b_->plus(result.high, b_->select(is_finite, result.low, b_->real(0)));
    if (std::abs(exponent) != whole) value = b_->times(value, b_->make(Op::sqrt, {base}));
    return {1, exponent < 0 ? b_->make(Op::reciprocal, {value}) : value};
  }

  std::optional<Term> power(Term base, Value written, std::optional<double> exponent) {
    if (!exponent || !is_expanded(*exponent)) return std::nullopt;
    const auto whole = static_cast<int>(std::floor(*exponent));
    Term result;
    if (*exponent != whole) result.rest = b_->make(Op::sqrt, {written});
    if (*exponent != whole && whole < 0) {  // One reciprocal is infinite at 0, and not NaN.
      return inverse(product(result, *power(base, written, -whole - 1)));
    }
    if (whole < 0) base = inverse(base);
    if (whole % 2 != 0) result = product(result, base);
    // The coefficient stays inside the square: sigma^12 alone may leave the range of f64.
    Value square = std::abs(whole) > 1 ? write(product(base, base)) : no_value;
    for (int left = std::abs(whole) / 2; left > 0; left /= 2, square = times(square, square)) {
      if (left % 2 != 0) result.rest = times(result.rest, square);
    }
    return result;
  }

  Builder* b_ = nullptr;
  std::vector<Instruction> old_;
  Scopes scopes_;
  std::vector<int> uses_;
  std::vector<Term> terms_;
  std::vector<bool> feeds_product_;
  std::vector<int> divisions_;
};

}  // namespace

void expand_integer_powers(Kernel& kernel) {
  PowerExpander expander(kernel);
  rewrite(kernel,
          [&](Builder& builder, const Instruction& one, Value old) { return expander.apply(builder, one, old); });
}

}  // namespace pdsl::ir
