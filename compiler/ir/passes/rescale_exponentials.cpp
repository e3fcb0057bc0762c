// log(1 + exp(x)) and exp(x) / (1 + exp(x)) are tame for large x, but their parts overflow. So the parts are carried as
// mantissa * exp(scale), and the scale comes back only at the end, where it cancels or turns into a term.
//
// A scale is a whole number that is zero until an exponent passes `widest_exponent`. So it has no derivative, the one
// of the mantissa is the true one, and moderate arguments keep their bits.

#include <cmath>
#include <limits>

#include "compiler/ir/builder.hpp"
#include "compiler/ir/evaluate.hpp"
#include "compiler/ir/passes/passes.hpp"
#include "compiler/ir/scopes.hpp"

namespace pdsl::ir {
namespace {

/// exp(32) is 8e13, so that twenty such factors still fit an f64, and exp(-32) is lost beside exp(32) in cosh.
constexpr double widest_exponent = 32;
/// An exponent that is known to stay below this is left alone. Its seventh power still fits.
constexpr double harmless_exponent = 100;

/// Gives each value a bound on its size where a pair is inside its cutoff. Most are infinite.
std::vector<double> bounds_of(const Kernel& kernel) {
  constexpr double unbounded = std::numeric_limits<double>::infinity();
  const Scopes scopes(kernel);
  std::vector<double> bounds;
  for (Value at = 0; at < std::ssize(kernel.code); ++at) {
    const Instruction& one = kernel.code[at];
    const auto of = [&](int index) { return bounds[one.args[index]]; };
    double bound = std::abs(known_value(kernel, at));
    if (one.op == Op::named || one.op == Op::negate || one.op == Op::abs) bound = of(0);
    if (one.op == Op::add) bound = of(0) + of(1);
    if (one.op == Op::multiply) bound = of(0) * of(1);
    if (one.op == Op::divide) bound = of(0) / std::abs(known_value(kernel, one.args[1]));
    if (one.op == Op::sin || one.op == Op::cos || one.op == Op::tanh) bound = 1;
    const bool is_distance = one.op == Op::length && one.get<LengthOf>().is_separation && scopes.is_in_loop(at);
    if (is_distance) bound = kernel.loops[scopes.of(at).loop].cutoff().value_or(unbounded);
    bounds.push_back(std::isnan(bound) ? unbounded : bound);
  }
  return bounds;
}

class Rescaler {
 public:
  explicit Rescaler(const Kernel& kernel) : old_(kernel), roles_(kernel.code.size()), scaled_(kernel.code.size()) {
    find_exponentials();
    find_what_is_needed();
  }

  bool has_work() const { return std::ranges::any_of(roles_, &Role::is_needed); }

  Value apply(Builder& builder, const Instruction& one, Value at) {
    b_ = &builder;
    const Value plain = builder.add(one);
    scaled_[at] = {plain, no_value};
    if (!roles_[at].is_needed) return plain;
    if (one.op == Op::log) {
      const Scaled argument = scaled_[old_.code[at].args[0]];
      return scaled_[at].mantissa = b_->plus(b_->make(Op::log, {argument.mantissa}), scale_of(argument));
    }
    scaled_[at] = is_exponential(one.op) ? scale_exponential(one) : scale_operation(one, old_.code[at].args);
    return roles_[at].is_result ? b_->times(scaled_[at].mantissa, b_->make(Op::exp, {scale_of(scaled_[at])})) : plain;
  }

 private:
  struct Role {
    bool is_scalable = false;  ///< The value is arithmetic on an exponential that may leave the range.
    bool has_divisor = false;  ///< Such an exponential divides in it.
    bool is_result = false;    ///< It may be in range where its operands are not.
    bool is_needed = false;    ///< It is such a result that is differentiated, or a part of one.
  };
  struct Scaled {
    Value mantissa = no_value;
    Value scale = no_value;  ///< No value stands for zero.
  };

  void find_exponentials() {
    const std::vector<double> bounds = bounds_of(old_);
    // A derivative must go through the name that it is taken by.
    std::vector<bool> is_input(old_.code.size());
    for (const Instruction& one : old_.code) {
      if (one.op == Op::derivative) is_input[one.args[1]] = true;
    }
    for (std::size_t at = 0; at < old_.code.size(); ++at) {
      const Instruction& one = old_.code[at];
      if (one.type != MachineType::f64 || one.args.empty() || is_input[at]) continue;
      roles_[at] = is_exponential(one.op) ? Role{bounds[one.args[0]] > harmless_exponent} : role_of(one);
    }
  }

  Role role_of(const Instruction& one) const {
    const Role first = roles_[one.args[one.op == Op::select ? 1 : 0]];
    const Role last = roles_[one.args.back()];
    const Role either{first.is_scalable || last.is_scalable, first.has_divisor || last.has_divisor};
    const bool are_both = first.is_scalable && last.is_scalable;
    switch (one.op) {
      case Op::named:
      case Op::negate:
      case Op::abs:
      case Op::add:
      case Op::select: return either;
      case Op::multiply: return {either.is_scalable, either.has_divisor, are_both && either.has_divisor};
      case Op::divide: return {either.is_scalable, either.has_divisor || last.is_scalable, are_both};
      case Op::sqrt:
      case Op::cbrt: return {first.is_scalable, first.has_divisor, first.is_scalable};
      case Op::log: return {false, false, first.is_scalable};
      case Op::power: {
        if (!first.is_scalable || last.is_scalable) return {};
        const double exponent = known_value(old_, one.args[1]);
        return {true, first.has_divisor || !(exponent >= 0), !(std::abs(exponent) >= 1)};
      }
      default: return {};
    }
  }

  void find_what_is_needed() {
    std::vector<bool> is_differentiated(old_.code.size());
    for (std::size_t at = old_.code.size(); at-- > 0;) {
      const Instruction& one = old_.code[at];
      if (one.op == Op::derivative) is_differentiated[one.args[0]] = true;
      roles_[at].is_needed = roles_[at].is_needed || (roles_[at].is_result && is_differentiated[at]);
      for (const Value arg : one.args) {
        if (is_differentiated[at]) is_differentiated[arg] = true;
        if (roles_[at].is_needed && roles_[arg].is_scalable && !is_exponential(one.op)) roles_[arg].is_needed = true;
      }
    }
  }

  Value scale_of(const Scaled& value) { return value.scale == no_value ? b_->real(0) : value.scale; }

  Scaled scale_exponential(const Instruction& one) {
    const Value x = one.args[0];
    const Value zero = b_->real(0);
    const Value size = b_->make(Op::floor, {b_->make(Op::abs, {x})});
    const Value is_wide = b_->both(b_->less(b_->real(widest_exponent), size), b_->less(size, b_->real(0x1p52)));
    const Value excess = b_->select(is_wide, b_->minus(size, b_->real(widest_exponent)), zero);
    const Value shift = b_->select(b_->less(x, zero), b_->negate(excess), excess);
    return {b_->make(one.op, {b_->minus(x, shift)}), one.op == Op::exp ? shift : excess};
  }

  /// The term with the smaller scale is brought to the larger. A term that is zero takes the other's scale.
  Scaled sum(const Scaled& x, const Scaled& y) {
    const Value zero = b_->real(0);
    const Value gap = b_->minus(scale_of(x), scale_of(y));
    const Value x_is_zero = b_->equal(x.mantissa, zero);
    const Value y_is_zero = b_->equal(y.mantissa, zero);
    const Value x_leads = b_->both(b_->logical_not(x_is_zero), b_->either(y_is_zero, b_->less(zero, gap)));
    const Value weight = b_->make(Op::exp, {b_->negate(b_->make(Op::abs, {gap}))});
    const Value leading = b_->select(x_leads, x.mantissa, y.mantissa);
    const Value trailing = b_->select(x_leads, y.mantissa, x.mantissa);
    return {b_->plus(leading, b_->times(weight, trailing)), b_->select(x_leads, scale_of(x), scale_of(y))};
  }

  Scaled scale_operation(const Instruction& one, const Values& old_args) {
    const Scaled x = scaled_[old_args[one.op == Op::select ? 1 : 0]];
    const Scaled y = scaled_[old_args.back()];
    const auto of_mantissas = [&] { return b_->make(one.op, {x.mantissa, y.mantissa}); };
    const auto root = [&](double degree) {
      return Scaled{b_->make(one.op, {x.mantissa}), b_->times(scale_of(x), b_->real(1 / degree))};
    };
    switch (one.op) {
      case Op::named: return x;
      case Op::add: return sum(x, y);
      case Op::multiply: return {of_mantissas(), b_->plus(scale_of(x), scale_of(y))};
      case Op::divide: return {of_mantissas(), b_->minus(scale_of(x), scale_of(y))};
      case Op::sqrt: return root(2);
      case Op::cbrt: return root(3);
      case Op::power: return {of_mantissas(), b_->times(scale_of(x), y.mantissa)};
      case Op::select:
        return {b_->select(one.args[0], x.mantissa, y.mantissa), b_->select(one.args[0], scale_of(x), scale_of(y))};
      default: return {b_->make(one.op, {x.mantissa}), x.scale};
    }
  }

  const Kernel old_;
  std::vector<Role> roles_;
  std::vector<Scaled> scaled_;
  Builder* b_ = nullptr;
};

}  // namespace

void rescale_exponentials(Kernel& kernel) {
  const auto has = [&](auto is_wanted) { return std::ranges::any_of(kernel.code, is_wanted, &Instruction::op); };
  if (!has(is_exponential) || !has([](Op op) { return op == Op::derivative; })) return;
  Rescaler rescaler(kernel);
  if (!rescaler.has_work()) return;
  const auto rule = [&](Builder& builder, const Instruction& one, Value at) {
    return rescaler.apply(builder, one, at);
  };
  rewrite(kernel, rule, Repeats::kept);
}

}  // namespace pdsl::ir
