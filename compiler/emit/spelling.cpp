#include "compiler/emit/spelling.hpp"

#include <fmt/format.h>

#include <bit>
#include <cmath>

namespace pdsl::emit {

using ir::MachineType;
using ir::Op;

const char* width_of(MachineType type) { return abi::has_32_bits(type) ? "32" : ""; }

std::string type_name(MachineType type) {
  const MachineType kind = abi::widened(type);
  return (kind == MachineType::f64 ? "Real" : kind == MachineType::i64 ? "Int" : "Mask") + std::string(width_of(type));
}

std::string literal(MachineType type, abi::Word bits) {
  const char* width = width_of(type);
  if (abi::widened(type) == MachineType::mask) return fmt::format("truth{}({})", width, bits != 0);
  if (abi::widened(type) == MachineType::i64) {
    return bits == abi::Word{1} << 63 ? "as_int(bits(0x8000000000000000))"
                                      : fmt::format("integer{}({})", width, abi::integer(bits));
  }
  const auto with_point = [](const std::string& digits) {
    return digits.find_first_of(".e") == std::string::npos ? digits + ".0" : digits;
  };
  if (type == MachineType::f32) {
    const auto number = static_cast<float>(abi::real(bits));
    if (std::isfinite(number)) return fmt::format("real32({}F)", with_point(fmt::to_string(number)));
    return fmt::format("as_real32(bits32({:#x}))", std::bit_cast<std::uint32_t>(number));
  }
  if (std::isfinite(abi::real(bits))) return fmt::format("real({})", with_point(fmt::to_string(abi::real(bits))));
  return fmt::format("as_real(bits({:#x}))", bits);
}

std::string from_word(MachineType type, const std::string& word) {
  if (abi::widened(type) == MachineType::f64) return word;
  const std::string whole = fmt::format("as_int{}({})", width_of(type), word);
  return abi::widened(type) == MachineType::i64 ? whole : fmt::format("({} != integer{}(0))", whole, width_of(type));
}

std::string to_word(MachineType type, const std::string& value) {
  if (abi::widened(type) == MachineType::f64) return value;
  if (abi::widened(type) == MachineType::i64) return fmt::format("as_real{}({})", width_of(type), value);
  return fmt::format("as_real{0}(select({1}, integer{0}(1), integer{0}(0)))", width_of(type), value);
}

std::string_view spelling(Op op, MachineType type) {
  const bool whole = abi::widened(type) == MachineType::i64;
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
    case Op::atan2: return type == MachineType::f32 ? "atan2({0} + 0.0F, {1} + 0.0F)" : "atan2({0} + 0.0, {1} + 0.0)";
    case Op::separation: return "{0}";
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
