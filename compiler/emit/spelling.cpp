#include "compiler/emit/spelling.hpp"

#include <fmt/format.h>

#include <cmath>

namespace pdsl::emit {

using ir::MachineType;
using ir::Op;

const char* type_name(MachineType type) {
  return type == MachineType::f64 ? "Real" : type == MachineType::i64 ? "Int" : "Mask";
}

std::string literal(MachineType type, abi::Word bits) {
  if (type == MachineType::mask) return bits != 0 ? "truth(true)" : "truth(false)";
  if (type == MachineType::f64 && std::isfinite(abi::real(bits))) {
    const std::string digits = fmt::format("{}", abi::real(bits));
    return fmt::format("real({}{})", digits, digits.find_first_of(".e") == std::string::npos ? ".0" : "");
  }
  if (type == MachineType::f64) return fmt::format("as_real(bits({:#x}))", bits);
  return bits == abi::Word{1} << 63 ? "integer(INT64_MIN)" : fmt::format("integer({})", abi::integer(bits));
}

std::string from_word(MachineType type, const std::string& word) {
  return type == MachineType::f64
             ? word
             : fmt::format(fmt::runtime(type == MachineType::i64 ? "as_int({})" : "(as_int({}) != integer(0))"), word);
}

std::string to_word(MachineType type, const std::string& value) {
  if (type == MachineType::f64) return value;
  return fmt::format(
      fmt::runtime(type == MachineType::i64 ? "as_real({})" : "as_real(select({}, integer(1), integer(0)))"), value);
}

std::string_view spelling(Op op, MachineType type) {
  const bool whole = type == MachineType::i64;
  switch (op) {
    case Op::add: return whole ? "wrapping_add({0}, {1})" : "{0} + {1}";
    case Op::negate: return whole ? "wrapping_negate({0})" : "(-{0})";
    case Op::multiply: return whole ? "wrapping_multiply({0}, {1})" : "{0} * {1}";
    case Op::divide: return whole ? "quotient({0}, {1})" : "{0} / {1}";
    case Op::remainder: return whole ? "remainder({0}, {1})" : "fmod({0}, {1})";
    case Op::multiply_add: return "fma({0}, {1}, {2})";
    case Op::length: return "sqrt({0})";
    case Op::asin: return "asin(clamp_rounding({0}))";
    case Op::acos: return "acos(clamp_rounding({0}))";
    case Op::atan2: return "atan2({0} + 0.0, {1} + 0.0)";
    case Op::less: return "{0} < {1}";
    case Op::less_equal: return "{0} <= {1}";
    case Op::equal: return "{0} == {1}";
    case Op::both: return "{0} & {1}";
    case Op::either: return "{0} | {1}";
    case Op::logical_not: return "!{0}";
    default: return "";
  }
}

std::string identifier(std::string_view text) {
  constexpr std::size_t longest = 48;
  std::string result;
  for (const char character : text) {
    const bool is_letter = (character | 0x20) >= 'a' && (character | 0x20) <= 'z';
    if (is_letter || (character >= '0' && character <= '9' && !result.empty())) {
      result += character;
    } else if (!result.empty() && result.back() != '_') {
      result += '_';
    }
  }
  result = result.substr(0, longest);
  return result.empty() ? "unnamed" : result.substr(0, result.find_last_not_of('_') + 1);
}

}  // namespace pdsl::emit
