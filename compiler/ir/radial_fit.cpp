#include "compiler/ir/radial_fit.hpp"

#include <cmath>
#include <numbers>

namespace pdsl::ir {
namespace {

using Wide = long double;
using WideTerms = std::array<Wide, RadialFit::terms>;

struct Sample {
  Wide value;
  Wide size;  ///< The value would be this large if nothing cancelled. Rounding goes by that.
};

class RadialFunction {
 public:
  RadialFunction(const Kernel& kernel, const std::set<Value>& formula, Value square)
      : kernel_(kernel), formula_(formula), square_(square), samples_(*formula.rbegin() + 1) {}

  Sample operator()(Wide square) {
    for (const Value at : formula_) samples_[at] = at == square_ ? Sample{square, square} : work_out(kernel_.code[at]);
    return samples_.back();
  }

 private:
  Sample work_out(const Instruction& one) const {
    const auto plain = [](Wide value) { return Sample{value, std::abs(value)}; };
    if (one.op == Op::constant) return plain(abi::real(one.get<Literal>().bits));
    const auto [x, x_size] = samples_[one.args.front()];
    const auto [y, y_size] = samples_[one.args.back()];
    // Beyond these bounds a function may be a spike that falls between the samples. A NaN ends the fit.
    constexpr Wide largest_exponent = 100;
    constexpr Wide largest_of_erfc = 10;
    switch (one.op) {
      case Op::add: return {x + y, x_size + y_size};
      case Op::negate: return {-x, x_size};
      case Op::multiply: return {x * y, x_size * y_size};
      case Op::divide: return {x / y, x_size / std::abs(y)};
      case Op::power: return plain(std::pow(x, y));
      case Op::length: return plain(std::sqrt(x));
      case Op::inverse_length: return plain(1 / std::sqrt(x));
      case Op::exp: return plain(std::abs(x) < largest_exponent ? std::exp(x) : NAN);
      default: return plain(std::abs(x) < largest_of_erfc ? std::erfc(x) : NAN);
    }
  }

  const Kernel& kernel_;
  const std::set<Value>& formula_;
  Value square_;
  std::vector<Sample> samples_;
};

/// Goes through the function's values at Chebyshev's points, by Newton's divided differences.
WideTerms interpolate(RadialFunction& function, Wide start, Wide width) {
  constexpr int count = RadialFit::terms;
  WideTerms points;
  WideTerms differences;
  for (int at = 0; at < count; ++at) {
    points[at] = width * (1 - std::cos(std::numbers::pi_v<Wide> * (at + 0.5L) / count)) / 2;
    differences[at] = function(start + points[at]).value;
  }
  for (int order = 1; order < count; ++order) {
    for (int at = count - 1; at >= order; --at) {
      differences[at] = (differences[at] - differences[at - 1]) / (points[at] - points[at - order]);
    }
  }
  WideTerms terms = {};
  for (int at = count - 1; at >= 0; --at) {
    for (int power = count - 1; power > 0; --power) terms[power] = terms[power - 1] - points[at] * terms[power];
    terms[0] = differences[at] - points[at] * terms[0];
  }
  return terms;
}

/// The error is largest at the ends, and halfway between Chebyshev's points.
bool is_close(RadialFunction& function, const WideTerms& terms, Wide start, Wide width) {
  constexpr Wide tolerance = 0x1p-48L;
  for (int at = 0; at <= RadialFit::terms; ++at) {
    const Wide way = width * (1 - std::cos(std::numbers::pi_v<Wide> * at / RadialFit::terms)) / 2;
    Wide sum = 0;
    for (auto term = terms.rbegin(); term != terms.rend(); ++term) sum = sum * way + static_cast<double>(*term);
    const Sample exact = function(start + way);
    if (!(std::abs(sum - exact.value) <= tolerance * exact.size)) return false;
  }
  return true;
}

std::optional<RadialFit> fit_with(RadialFunction& function, double squared_cutoff, int dropped_bits) {
  constexpr double part_left_out = 0x1p-9;  // Hardly any pair is closer than a twentieth of the cutoff.
  const auto piece_of = [&](double square) { return static_cast<std::int64_t>(abi::word(square) >> dropped_bits); };
  const auto start_of = [&](std::int64_t piece) { return abi::real(static_cast<abi::Word>(piece) << dropped_bits); };
  const std::int64_t first = piece_of(part_left_out * squared_cutoff);
  const std::int64_t last = piece_of(squared_cutoff * (1 + 1e-12));
  RadialFit fit{dropped_bits, {first, last - first + 1}, start_of(first)};
  for (std::int64_t piece = first; piece <= last; ++piece) {
    const Wide width = start_of(piece + 1) - start_of(piece);
    const WideTerms terms = interpolate(function, start_of(piece), width);
    if (!is_close(function, terms, start_of(piece), width)) return std::nullopt;
    for (int power = 0; power < RadialFit::terms; ++power) {
      fit.coefficients[power].push_back(abi::word(static_cast<double>(terms[power])));
    }
  }
  return fit;
}

}  // namespace

bool is_smooth(Op op) {
  const std::set<Op> all = {Op::add,    Op::negate,         Op::multiply, Op::divide, Op::power,
                            Op::length, Op::inverse_length, Op::exp,      Op::erfc};
  return all.contains(op);
}

std::optional<RadialFit> fit_radial_function(const Kernel& kernel, const std::set<Value>& formula, Value square,
                                             double squared_cutoff) {
  if (squared_cutoff < 1e-30 || squared_cutoff > 1e30) return std::nullopt;  // Its powers must be normal numbers.
  RadialFunction function(kernel, formula, square);
  // These give 64 and 128 pieces to each power of two. More would crowd the particles out of the first cache.
  for (const int dropped_bits : {46, 45}) {
    if (std::optional<RadialFit> fit = fit_with(function, squared_cutoff, dropped_bits)) return fit;
  }
  return std::nullopt;
}

}  // namespace pdsl::ir
