// Instructions on real numbers, and comparisons. An instruction that asks for another rounding runs in that mode.

#include <cmath>

#include "tests/ptx/opcode.hpp"

namespace pdsl::ptx {
namespace {

/// The estimates for doubles see and give only the high word, and take a subnormal number for zero.
double coarse(double x) {
  if (std::fpclassify(x) == FP_SUBNORMAL) return std::copysign(0.0, x);
  return std::isnan(x) ? x : from_bits<double>(to_bits(x) >> 32 << 32);
}

template <class Real>
Run decode_real_of(const Opcode& opcode) {
  const std::string_view name = opcode.name;
  if (name == "add") return lanewise([](Real x, Real y) { return x + y; });
  if (name == "sub") return lanewise([](Real x, Real y) { return x - y; });
  if (name == "mul") return lanewise([](Real x, Real y) { return x * y; });
  if (name == "div") return lanewise([](Real x, Real y) { return x / y; });
  if (name == "fma" || name == "mad") return lanewise([](Real x, Real y, Real z) { return std::fma(x, y, z); });
  if (name == "neg") return lanewise([](Real x) { return -x; });
  if (name == "abs") return lanewise([](Real x) { return std::abs(x); });
  if (name == "min") return lanewise([](Real x, Real y) { return std::fmin(x, y); });
  if (name == "max") return lanewise([](Real x, Real y) { return std::fmax(x, y); });
  if (name == "copysign") return lanewise([](Real sign, Real size) { return std::copysign(size, sign); });
  if (name == "sqrt") return lanewise([](Real x) { return std::sqrt(x); });
  if (name == "rcp") return lanewise([](Real x) { return 1 / x; });
  if (name == "rsqrt") return lanewise([](Real x) { return 1 / std::sqrt(x); });
  if (name == "ex2") return lanewise([](Real x) { return std::exp2(x); });
  if (name == "lg2") return lanewise([](Real x) { return std::log2(x); });
  return nullptr;
}

/// A comparison holds for some of the four ways in which two numbers can stand.
enum Outcome { less = 1, equal = 2, greater = 4, unordered = 8 };

/// Its operands are the result, two numbers and the set of outcomes, which the parser adds.
template <class Value>
Run comparison_of(Value /*type*/) {
  return lanewise([](Value x, Value y, std::uint64_t outcomes) {
    const std::uint64_t ordered = (x < y ? less : 0) | (x == y ? equal : 0) | (x > y ? greater : 0);
    return ((ordered == 0 ? std::uint64_t{unordered} : ordered) & outcomes) != 0;
  });
}

}  // namespace

Run decode_real(const Opcode& opcode) {
  if (!opcode.is_real() || opcode.has("sat") || opcode.has("NaN")) return nullptr;
  if (opcode.type().bits == 64 && opcode.has("approx") && opcode.has("ftz")) {
    if (opcode.name == "rcp") return lanewise([](double x) { return coarse(1 / coarse(x)); });
    if (opcode.name == "rsqrt") return lanewise([](double x) { return coarse(1 / std::sqrt(coarse(x))); });
  }
  return for_real(opcode.type(), [&]<class Real>(Real) { return decode_real_of<Real>(opcode); });
}

std::uint64_t outcomes_of(const Opcode& comparison) {
  static const std::map<std::string_view, int> relations = {
      {"eq", equal},   {"ne", less | greater},  {"lt", less},       {"le", less | equal},
      {"gt", greater}, {"ge", greater | equal}, {"lo", less},       {"ls", less | equal},
      {"hi", greater}, {"hs", greater | equal}, {"nan", unordered}, {"num", less | equal | greater}};
  const std::string_view relation = comparison.modifiers.at(0);
  return relation.ends_with('u') ? relations.at(relation.substr(0, 2)) | unordered : relations.at(relation);
}

Run decode_comparison(const Opcode& opcode) {
  if (opcode.name == "selp") {
    return lanewise([](std::uint64_t x, std::uint64_t y, bool first) { return first ? x : y; });
  }
  if (opcode.name != "setp" || opcode.has("and") || opcode.has("or") || opcode.has("xor")) return nullptr;
  return for_number(opcode.type(), [](auto type) { return comparison_of(type); });
}

}  // namespace pdsl::ptx
