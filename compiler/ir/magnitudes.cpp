#include "compiler/ir/magnitudes.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <map>

namespace pdsl::ir {
namespace {

constexpr double of_zero = -std::numeric_limits<double>::infinity();
/// A float has 24 bits, so a term that is smaller than a sum by more than this does not show in it.
constexpr double negligible = 26;

/// What a division by zero gives is the model's own affair, so it counts as nothing.
double inverted(double magnitude) { return magnitude == of_zero ? of_zero : -magnitude; }

class Estimator {
 public:
  Estimator(const Kernel& kernel, const KnownMagnitudes& known) : kernel_(kernel) {
    for (Value at = 0; at < kernel.size(); ++at) {
      const std::optional<double> given = known(at);
      magnitudes.push_back(given ? *given : estimate(kernel.code[at]));
    }
  }

  std::vector<double> magnitudes;

 private:
  double estimate(const Instruction& one) const {
    const auto of = [&](int arg) { return magnitudes[one.args[arg]]; };
    switch (one.op) {
      case Op::constant: return abi::widened(one.type) == MachineType::f64 ? magnitude_of(number_of(one)) : 0;
      case Op::padding: return of_zero;
      case Op::multiply: return of(0) + of(1);
      case Op::multiply_add: return std::max(of(0) + of(1), of(2));
      case Op::divide:
      case Op::over: return of(0) + inverted(of(1));
      case Op::reciprocal:
      case Op::inverse_from: return inverted(of(0));
      case Op::sqrt:
      case Op::length:
      case Op::either_root: return of(0) / 2;
      case Op::inverse_sqrt:
      case Op::inverse_length: return inverted(of(0)) / 2;
      case Op::cbrt: return of(0) / 3;
      case Op::power: return of_power(one);
      case Op::add:
      case Op::least:
      case Op::greatest: return std::max(of(0), of(1));
      case Op::select: return of_choice(one.args[1], one.args[2]);
      case Op::root_from:
      case Op::remainder: return of(1);
      case Op::negate:
      case Op::abs:
      case Op::narrow:
      case Op::widen:
      case Op::separation:
      case Op::piece:
      case Op::pass_on: return of(0);
      case Op::sin:
      case Op::tan:
      case Op::asin:
      case Op::atan:
      case Op::sinh:
      case Op::tanh:
      case Op::erf: return std::min(of(0), 0.0);
      case Op::word: return of_word(one);
      default: return 0;
    }
  }

  static double number_of(const Instruction& constant) { return abi::real(constant.get<Literal>().bits); }

  /// A huge constant beside a modest value is a bound or a wall, and is not what the choice usually gives.
  double of_choice(Value yes, Value no) const {
    constexpr double huge = 50;
    const auto [smaller, larger] =
        std::minmax(yes, no, [&](Value x, Value y) { return magnitudes[x] < magnitudes[y]; });
    const bool is_bound = kernel_.code[larger].op == Op::constant && magnitudes[larger] > huge &&
                          magnitudes[smaller] != of_zero && magnitudes[smaller] < magnitudes[larger] - negligible;
    return magnitudes[is_bound ? smaller : larger];
  }

  double of_power(const Instruction& power) const {
    const Instruction& exponent = kernel_.code[power.args[1]];
    const double base = magnitudes[power.args[0]];
    if (exponent.op != Op::constant) return 0;
    return base == of_zero ? of_zero : base * number_of(exponent);
  }

  double of_word(const Instruction& word) const {
    const Instruction& whole = kernel_.code[word.args[0]];
    const int index = word.get<Component>().index;
    if (whole.op == Op::piece) return magnitudes[word.args[0]];
    if (abi::widened(word.type) != MachineType::f64) return 0;
    if (whole.op == Op::repeat) return after_one_turn(whole).at(index);
    if (whole.op != Op::record) return 0;
    double largest = of_zero;
    for (const abi::Word bits : *whole.get<KnownColumns>().columns[index]) {
      const bool is_float = word.type == MachineType::f32;
      const double number = is_float ? std::bit_cast<float>(static_cast<std::uint32_t>(bits)) : abi::real(bits);
      largest = std::max(largest, magnitude_of(number));
    }
    return largest;
  }

  /// What a loop carries keeps its units from turn to turn, so one turn shows its size.
  std::map<int, double> after_one_turn(const Instruction& repeat) const {
    const auto& loop = repeat.get<Repetition>();
    const std::vector<double> inside = estimate_magnitudes(*loop.body, [&](Value at) -> std::optional<double> {
      const Instruction& one = loop.body->code[at];
      if (one.op != Op::carried && one.op != Op::parameter) return std::nullopt;
      return magnitudes[repeat.args[one.get<Component>().index + (one.op == Op::parameter ? loop.carried : 0)]];
    });
    std::map<int, double> carried;
    for (int index = 0; index < loop.carried; ++index) carried[index] = magnitudes[repeat.args[index]];
    for (Value at = 0; at < loop.body->size(); ++at) {
      const Instruction& one = loop.body->code[at];
      if (one.op == Op::pass_on) carried[one.get<Component>().index] = inside[at];
    }
    return carried;
  }

  const Kernel& kernel_;
};

/// Follows each number that is out of range to where it stops mattering, or else to a result.
class LossTracker {
 public:
  LossTracker(const Kernel& kernel, const std::vector<double>& magnitudes) : kernel_(kernel), magnitudes_(magnitudes) {}

  std::optional<OutOfRange> run() {
    for (Value at = 0; at < kernel_.size(); ++at) {
      const Instruction& one = kernel_.code[at];
      std::optional<Loss> loss = inherited(at);
      if (!loss) loss = arising(at);
      if (loss && one.op == Op::reduce) return OutOfRange{*one.loop, loss->cause, loss->magnitude};
      losses_.push_back(loss);
    }
    return std::nullopt;
  }

 private:
  struct Loss {
    Value cause;
    double magnitude;
    bool is_underflow;  ///< The value is then only too near zero, and cannot be wildly wrong.
  };

  /// A normal float lies between 2^-126 and 2^128. The rest is left for values that are not of the usual size.
  static constexpr double widest = 120;

  std::optional<Loss> arising(Value at) const {
    const Instruction& one = kernel_.code[at];
    const bool is_product = one.op == Op::reduce && std::ssize(one.args) > reduce_arg::second_factor;
    const Value last = is_product ? one.args.back() : at;
    const double magnitude = magnitudes_[last] + (is_product ? magnitudes_[one.args[reduce_arg::term]] : 0);
    if (kernel_.code[last].type != MachineType::f32 || magnitude == of_zero || std::abs(magnitude) <= widest) {
      return std::nullopt;
    }
    return Loss{at, magnitude, magnitude < 0};
  }

  std::optional<Loss> inherited(Value at) const {
    const Instruction& one = kernel_.code[at];
    for (int arg = 0; arg < std::ssize(one.args); ++arg) {
      std::optional<Loss> loss = losses_[one.args[arg]];
      if (!loss || is_harmless(at, arg, *loss)) continue;
      const bool keeps_it_small = one.op == Op::multiply || one.op == Op::multiply_add || one.op == Op::add ||
                                  one.op == Op::negate || one.op == Op::abs || one.op == Op::select;
      loss->is_underflow = loss->is_underflow && keeps_it_small;
      return loss;
    }
    return std::nullopt;
  }

  bool is_harmless(Value at, int arg, const Loss& loss) const {
    const Instruction& one = kernel_.code[at];
    const auto of = [&](int index) { return magnitudes_[one.args[index]]; };
    const bool is_constant = kernel_.code[one.args[arg]].op == Op::constant;
    const auto is_small_beside = [&](double size, double other) {
      return loss.is_underflow && size < other - negligible;
    };
    switch (one.op) {
      case Op::add: return is_small_beside(of(arg), magnitudes_[at]);
      case Op::multiply_add: return is_small_beside(arg == 2 ? of(2) : of(0) + of(1), magnitudes_[at]);
      case Op::select: return is_constant && is_small_beside(of(arg), magnitudes_[at]);
      case Op::less:
      case Op::less_equal:
      case Op::equal: return is_constant || is_small_beside(of(arg), of(1 - arg));
      case Op::exp:
      case Op::two_to_the:
      case Op::cos:
      case Op::cosh:
      case Op::acos:
      case Op::erfc: return is_small_beside(of(arg), 0);
      default: return false;
    }
  }

  const Kernel& kernel_;
  const std::vector<double>& magnitudes_;
  std::vector<std::optional<Loss>> losses_;
};

}  // namespace

/// Infinity and NaN are the same in a float, so they count as zero does.
double magnitude_of(double number) { return std::isfinite(number) ? std::log2(std::abs(number)) : of_zero; }

std::vector<double> estimate_magnitudes(const Kernel& kernel, const KnownMagnitudes& known) {
  return Estimator(kernel, known).magnitudes;
}

std::optional<OutOfRange> find_out_of_range(const Kernel& kernel, const std::vector<double>& magnitudes) {
  return LossTracker(kernel, magnitudes).run();
}

bool is_moderate(double number) { return std::abs(number) > 1e-100 && std::abs(number) < 1e100; }

}  // namespace pdsl::ir
