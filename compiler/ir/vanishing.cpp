// An expression is multiplied out as a polynomial. Whatever is no sum, product or constant becomes an unknown of it,
// so a polynomial with no terms is zero whatever those parts are.

#include "compiler/ir/vanishing.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "compiler/ir/evaluate.hpp"

namespace pdsl::ir {
namespace {

/// The coefficient of each product of unknowns, which are in ascending order. No coefficient is zero.
using Polynomial = std::map<Values, double>;

// These keep the work small in a large kernel. What lies beyond them is an unknown.
constexpr int most_values = 200;
constexpr std::size_t most_terms = 64;
constexpr std::size_t highest_degree = 32;

Polynomial unknown(Value value) { return {{{value}, 1}}; }
Polynomial constant(double number) { return number == 0 ? Polynomial{} : Polynomial{{{}, number}}; }

std::optional<double> number_of(const Polynomial& polynomial) {
  if (polynomial.empty()) return 0;
  const auto& [unknowns, coefficient] = *polynomial.begin();
  return polynomial.size() == 1 && unknowns.empty() ? std::optional(coefficient) : std::nullopt;
}

void add_term(Polynomial& total, const Values& unknowns, double coefficient) {
  total[unknowns] += coefficient;
  if (total[unknowns] == 0) total.erase(unknowns);
}

Polynomial sum(Polynomial total, const Polynomial& other) {
  for (const auto& [unknowns, coefficient] : other) add_term(total, unknowns, coefficient);
  return total;
}

Polynomial product(const Polynomial& left, const Polynomial& right) {
  Polynomial total;
  for (const auto& [left_unknowns, left_coefficient] : left) {
    for (const auto& [right_unknowns, right_coefficient] : right) {
      Values unknowns;
      std::ranges::merge(left_unknowns, right_unknowns, std::back_inserter(unknowns));
      add_term(total, unknowns, left_coefficient * right_coefficient);
    }
  }
  return total;
}

bool is_manageable(const Polynomial& polynomial) {
  const auto is_plain = [](const auto& term) {
    return term.first.size() <= highest_degree && std::isfinite(term.second);
  };
  return polynomial.size() <= most_terms && std::ranges::all_of(polynomial, is_plain);
}

class Substitution {
 public:
  Substitution(const Kernel& kernel, Value variable, Value point)
      : kernel_(kernel), variable_(variable), point_(point) {}

  Polynomial of(Value value) {
    if (value == variable_) return of(point_);
    if (const auto found = known_.find(value); found != known_.end()) return found->second;
    if (++visited_ > most_values) return unknown(value);
    const Polynomial result = multiplied_out(value);
    return known_[value] = is_manageable(result) ? result : unknown(value);
  }

 private:
  Polynomial multiplied_out(Value value) {
    const Instruction& one = kernel_.code[value];
    if (one.op == Op::named) return of(one.args[0]);
    if (const double number = known_value(kernel_, value); !std::isnan(number)) return constant(number);
    if (value < variable_) return unknown(value);
    switch (one.op) {
      case Op::negate: return product(constant(-1), of(one.args[0]));
      case Op::add: return sum(of(one.args[0]), of(one.args[1]));
      case Op::multiply: return product(of(one.args[0]), of(one.args[1]));
      case Op::divide:
        if (of(one.args[0]).empty()) return {};
        return function(value);
      case Op::select: {
        if (const std::optional<double> holds = number_of(of(one.args[0]))) return of(one.args[*holds != 0 ? 1 : 2]);
        return of(one.args[1]) == of(one.args[2]) ? of(one.args[1]) : unknown(value);
      }
      default: return function(value);
    }
  }

  /// Any other operation has a value if all its arguments have. A truth value counts as 1 or 0.
  Polynomial function(Value value) {
    const Instruction& one = kernel_.code[value];
    abi::Words args;
    for (const Value arg : one.args) {
      const MachineType type = kernel_.code[arg].type;
      const std::optional<double> number = type == MachineType::i64 ? std::nullopt : number_of(of(arg));
      if (!number) return unknown(value);
      args.push_back(type == MachineType::f64 ? abi::word(*number) : static_cast<abi::Word>(*number));
    }
    if (args.empty() || one.type == MachineType::i64) return unknown(value);
    const std::optional<abi::Word> bits = evaluate(one, kernel_.code[one.args[0]].type, args);
    if (!bits) return unknown(value);
    return constant(one.type == MachineType::f64 ? abi::real(*bits) : static_cast<double>(*bits));
  }

  const Kernel& kernel_;
  Value variable_;
  Value point_;
  int visited_ = 0;
  std::map<Value, Polynomial> known_;
};

}  // namespace

bool vanishes_at(const Kernel& kernel, Value expression, Value variable, Value point) {
  return Substitution(kernel, variable, point).of(expression).empty();
}

}  // namespace pdsl::ir
