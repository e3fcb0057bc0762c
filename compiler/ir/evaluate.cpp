#include "compiler/ir/evaluate.hpp"

#include <cmath>
#include <functional>
#include <numbers>

namespace pdsl::ir {
namespace {

using abi::Word;

double clamp_rounding(double x) { return std::abs(x) > 1 && std::abs(x) <= 1 + 1e-12 ? std::copysign(1.0, x) : x; }

std::optional<double> on_reals(Op op, double x, double y, double z) {
  switch (op) {
    case Op::add: return x + y;
    case Op::negate: return -x;
    case Op::multiply: return x * y;
    case Op::divide: return x / y;
    case Op::remainder: return std::fmod(x, y);
    case Op::multiply_add: return std::fma(x, y, z);
    case Op::reciprocal: return 1 / x;
    case Op::power: return std::pow(x, y);
    case Op::sqrt:
    case Op::length:
    case Op::either_root: return std::sqrt(x);
    case Op::root_from: return y;
    case Op::inverse_from: return 1 / x;
    case Op::inverse_sqrt: return 1 / std::sqrt(x);
    case Op::inverse_length: return x == 0 ? 0 : 1 / std::sqrt(x);
    case Op::cbrt: return std::cbrt(x);
    case Op::exp: return std::exp(x);
    case Op::two_to_the: return std::exp2(x);
    case Op::log: return std::log(x);
    case Op::sin: return std::sin(x);
    case Op::cos: return std::cos(x);
    case Op::tan: return std::tan(x);
    case Op::asin: return std::asin(clamp_rounding(x));
    case Op::acos: return std::acos(clamp_rounding(x));
    case Op::atan: return std::atan(x);
    // The sign of a zero is the optimiser's, so it must not count.
    case Op::atan2: return std::atan2(x + 0.0, y + 0.0);
    case Op::sinh: return std::sinh(x);
    case Op::cosh: return std::cosh(x);
    case Op::tanh: return std::tanh(x);
    case Op::erf: return std::erf(x);
    case Op::erfc: return std::erfc(x);
    case Op::abs: return std::abs(x);
    case Op::least: return x < y || std::isnan(x) ? x : y;
    case Op::greatest: return x > y || std::isnan(x) ? x : y;
    case Op::floor: return std::floor(x);
    case Op::ceil: return std::ceil(x);
    case Op::round: return std::round(x);
    case Op::whole_part: return std::trunc(x) + 0.0;
    case Op::cos_turns: return std::cos(2 * std::numbers::pi * x);
    default: return std::nullopt;
  }
}

/// Unsigned arithmetic wraps. A division by zero has a check beside it, and gives 0.
std::optional<Word> on_integers(Op op, Word x, Word y) {
  const std::int64_t top = abi::integer(x);
  const std::int64_t bottom = abi::integer(y);
  switch (op) {
    case Op::add: return x + y;
    case Op::negate: return -x;
    case Op::multiply: return x * y;
    case Op::divide: return bottom == 0 ? 0 : bottom == -1 ? -x : static_cast<Word>(top / bottom);
    case Op::remainder: return bottom == 0 || bottom == -1 ? 0 : static_cast<Word>(top % bottom);
    case Op::abs: return top < 0 ? -x : x;
    case Op::least: return top < bottom ? x : y;
    case Op::greatest: return top > bottom ? x : y;
    case Op::is_outside: return x >= y ? 1 : 0;
    case Op::extend_place: return extend_place(x, y);
    default: return std::nullopt;
  }
}

std::optional<Word> evaluate_tree(const Kernel& kernel, Value value, int depth) {
  const Instruction& one = kernel.code[value];
  if (one.op == Op::constant) return one.get<Literal>().bits;
  if (depth == 0 || one.args.empty() || one.args.size() > 2) return std::nullopt;
  abi::Words args;
  for (const Value arg : one.args) {
    const std::optional<Word> bits = evaluate_tree(kernel, arg, depth - 1);
    if (!bits) return std::nullopt;
    args.push_back(*bits);
  }
  return evaluate(one, kernel.code[one.args[0]].type, args);
}

}  // namespace

std::optional<Word> evaluate(const Instruction& instruction, MachineType operand, const abi::Words& args) {
  const auto arg = [&](std::size_t at) { return at < args.size() ? args[at] : 0; };
  const auto compare = [&](auto holds) -> Word {
    return operand == MachineType::f64 ? holds(abi::real(arg(0)), abi::real(arg(1)))
                                       : holds(abi::integer(arg(0)), abi::integer(arg(1)));
  };
  switch (instruction.op) {
    case Op::constant: return instruction.get<Literal>().bits;
    case Op::named: return arg(0);
    case Op::less: return compare(std::less());
    case Op::less_equal: return compare(std::less_equal());
    case Op::equal: return compare(std::equal_to());
    case Op::has_minus: return arg(0) >> 63;
    case Op::both: return arg(0) & arg(1);
    case Op::either: return arg(0) | arg(1);
    case Op::logical_not: return arg(0) ^ 1;
    case Op::select: return arg(0) != 0 ? arg(1) : arg(2);
    case Op::to_real: return abi::word(static_cast<double>(abi::integer(arg(0))));
    case Op::to_integer: return std::abs(abi::real(arg(0))) < 0x1p63 ? static_cast<std::int64_t>(abi::real(arg(0))) : 0;
    default: break;
  }
  if (instruction.type != MachineType::f64) return on_integers(instruction.op, arg(0), arg(1));
  const std::optional<double> value = on_reals(instruction.op, abi::real(arg(0)), abi::real(arg(1)), abi::real(arg(2)));
  return value ? std::optional(abi::word(*value)) : std::nullopt;
}

double known_value(const Kernel& kernel, Value value) {
  constexpr int deepest = 8;  // People write no deeper numbers, and the cost doubles with each level.
  const std::optional<Word> bits = evaluate_tree(kernel, value, deepest);
  return bits && kernel.code[value].type == MachineType::f64 ? abi::real(*bits) : NAN;
}

}  // namespace pdsl::ir
