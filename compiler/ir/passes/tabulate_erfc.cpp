// A screened Coulomb force takes a root, a division, an exponential and a long polynomial. All of that depends on the
// squared distance alone, but differentiation has scattered it among the charges. So this first gathers each sum as
// factor * f(r^2) + factor * g(r^2), and then looks up each such function that has an erfc in it.

#include <algorithm>

#include "compiler/ir/optimise.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/radial_fit.hpp"
#include "compiler/ir/scopes.hpp"
#include "compiler/ir/tabulation.hpp"

namespace pdsl::ir {
namespace {

/// What each value of a kernel has to do with the distance of a pair.
struct Radial {
  Value square = no_value;  ///< This is there if the value is a smooth function of that squared distance alone.
  bool has_erfc = false;
  bool has_direction = false;  ///< The value depends on the separation other than through its length.
};

std::vector<Radial> radial_values(const Kernel& kernel, const std::map<Value, double>& squares) {
  std::vector<Radial> all(kernel.code.size());
  for (const Value component : separation_components(kernel)) all[component].has_direction = true;
  for (Value at = 0; at < kernel.size(); ++at) {
    const Instruction& one = kernel.code[at];
    bool is_radial = one.type == MachineType::f64 && is_smooth(one.op);
    for (const Value arg : one.args) {
      is_radial = is_radial && (all[arg].square != no_value || kernel.code[arg].op == Op::constant);
      all[at] = {std::max(all[at].square, all[arg].square), all[at].has_erfc || all[arg].has_erfc,
                 all[at].has_direction || all[arg].has_direction};
    }
    all[at].has_erfc = is_radial && (all[at].has_erfc || one.op == Op::erfc);
    if (!is_radial) all[at].square = no_value;
    if (squares.contains(at)) all[at] = {at};
  }
  return all;
}

class RadialGatherer {
 public:
  explicit RadialGatherer(const Kernel& kernel)
      : old_(kernel.code),
        scopes_(kernel),
        radial_(radial_values(kernel, bounded_squares(kernel))),
        sums_(old_.size()) {}

  Value gather(Builder& b, const Instruction& one, Value at) {
    const Value value = b.add(one);
    if (one.type != MachineType::f64 || is_effect(one.op)) return value;
    Sum& sum = sums_[at];
    if (radial_[at].square != no_value || one.op == Op::constant) {
      sum = {{{{}, value}}, radial_[at].has_erfc};
      return value;
    }
    if (scopes_.is_in_loop(at) && !radial_[at].has_direction) sum = combined(b, old_[at]);
    if (!sum.terms.empty() && sum.has_erfc) return write(b, sum);
    if (sum.terms.empty()) sum = {{{{value}, b.real(1)}}};
    return value;
  }

 private:
  struct Sum {
    std::map<std::multiset<Value>, Value> terms = {};  ///< Each product of factors has its function of the distance.
    bool has_erfc = false;
  };

  /// Gives no terms unless the operation is linear, and two sums are never multiplied out.
  Sum combined(Builder& b, const Instruction& one) const {
    constexpr std::size_t most_terms = 8;
    if (one.op != Op::add && one.op != Op::negate && one.op != Op::multiply && one.op != Op::divide) return {};
    Sum x = sums_[one.args.front()];
    Sum y = one.op == Op::negate ? Sum{{{{}, b.real(-1)}}} : sums_[one.args.back()];
    x.has_erfc = y.has_erfc = x.has_erfc || y.has_erfc;
    if (one.op == Op::add) {
      for (const auto& [factors, function] : y.terms) {
        const auto [entry, is_new] = x.terms.emplace(factors, function);
        if (!is_new) entry->second = b.plus(entry->second, function);
      }
      return x.terms.size() <= most_terms ? x : Sum();
    }
    if (one.op == Op::multiply && y.terms.size() > 1) std::swap(x, y);
    const auto& [more_factors, scale] = *y.terms.begin();
    if (y.terms.size() > 1 || (one.op == Op::divide && !more_factors.empty())) return {};
    Sum product{{}, x.has_erfc};
    for (const auto& [own_factors, function] : x.terms) {
      std::multiset<Value> factors = own_factors;
      factors.insert(more_factors.begin(), more_factors.end());
      if (factors.size() > most_terms) return {};
      product.terms[factors] = one.op == Op::divide ? b.over(function, scale) : b.times(function, scale);
    }
    return product;
  }

  static Value write(Builder& b, const Sum& sum) {
    Value total = no_value;
    for (const auto& [factors, function] : sum.terms) {
      Value product = b.real(1);
      for (const Value factor : factors) product = b.times(product, factor);
      total = total == no_value ? b.times(product, function) : b.plus(total, b.times(product, function));
    }
    return total;
  }

  const std::vector<Instruction> old_;
  const Scopes scopes_;
  const std::vector<Radial> radial_;
  std::vector<Sum> sums_;
};

std::set<Value> formula_of(const Kernel& kernel, Value function, Value square) {
  std::set<Value> formula;
  for (Values open = {function}; !open.empty();) {
    const Value next = open.back();
    open.pop_back();
    if (formula.insert(next).second && next != square) append(open, kernel.code[next].args);
  }
  return formula;
}

/// Makes one turn of a loop that takes a value, a condition and a square, and puts the formula in where the condition
/// holds.
Repetition mending(const Kernel& kernel, const std::set<Value>& formula, Value square) {
  Kernel body{.label = {"erfc", "for a close pair"}, .origins = kernel.origins};
  Builder b(body);
  std::map<Value, Value> inside = {{square, b.parameter(MachineType::f64, {1})}};
  for (const Value at : formula) {
    if (at == square) continue;
    Instruction one = kernel.code[at];
    for (Value& arg : one.args) arg = inside.at(arg);
    inside[at] = b.add(one);
  }
  const Value condition = b.parameter(MachineType::mask, {0});
  b.pass_on({0}, b.select(condition, inside.at(*formula.rbegin()), b.carried(MachineType::f64, {0})));
  optimise(body);
  return {.end = 1, .carried = 1, .is_seldom_needed = true, .body = std::make_shared<Kernel>(std::move(body))};
}

Value fitted_value(Builder& b, const RadialFit& fit, Value square) {
  const Value dropped = b.integer(fit.dropped_bits);
  Domain pieces;
  pieces.restrict(b.make(Op::leading_bits, {square, dropped}), fit.pieces);
  const Value way = b.make(Op::trailing_part, {square, dropped});
  Values terms;
  for (const abi::Words& words : fit.coefficients) terms.push_back(pieces.look_up(b, MachineType::f64, words));
  return b.polynomial(terms, way);
}

}  // namespace

void tabulate_erfc(Kernel& kernel) {
  if (!has_operation(kernel, Op::erfc) || bounded_squares(kernel).empty()) return;
  Kernel gathered = kernel;
  RadialGatherer gatherer(kernel);
  rewrite(gathered, [&](Builder& b, const Instruction& one, Value at) { return gatherer.gather(b, one, at); });
  fold_constants(gathered);
  remove_dead_code(gathered);

  const std::map<Value, double> squares = bounded_squares(gathered);
  const std::vector<Radial> radial = radial_values(gathered, squares);
  std::set<Value> functions;
  for (Value at = 0; at < gathered.size(); ++at) {
    for (const Value arg : radial[at].square == no_value ? gathered.code[at].args : Values()) {
      const bool is_negated = gathered.code[arg].op == Op::negate;
      if (radial[arg].has_erfc) functions.insert(is_negated ? gathered.code[arg].args[0] : arg);
    }
  }
  // The two are a force and an energy. More would cost more than the formula, in which they share most of the work.
  if (functions.empty() || functions.size() > 2 * squares.size()) return;
  std::map<Value, std::pair<RadialFit, Repetition>> fits;
  for (const Value function : functions) {
    const Value square = radial[function].square;
    const std::set<Value> formula = formula_of(gathered, function, square);
    const std::optional<RadialFit> fit = fit_radial_function(gathered, formula, square, squares.at(square));
    if (!fit) return;
    fits.emplace(function, std::pair(*fit, mending(gathered, formula, square)));
  }

  Values renamed;
  rewrite(gathered, [&](Builder& b, const Instruction& one, Value at) {
    if (!fits.contains(at)) return renamed.emplace_back(b.add(one));
    const auto& [fit, mend] = fits.at(at);
    const Value square = renamed[radial[at].square];
    const Values args = {fitted_value(b, fit, square), b.less(square, b.real(fit.least_square)), square};
    return renamed.emplace_back(b.word(MachineType::f64, b.add({Op::repeat, MachineType::f64, args, mend}), {0}));
  });
  kernel = std::move(gathered);
}

}  // namespace pdsl::ir
