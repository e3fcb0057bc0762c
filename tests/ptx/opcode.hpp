#pragma once
// From an opcode to the function that does it.

#include <algorithm>
#include <bit>
#include <string_view>
#include <utility>

#include "tests/ptx/warp.hpp"

namespace pdsl::ptx {

/// The kind is b, s, u or f, as in PTX, or p for a predicate.
struct Type {
  char kind;
  int bits;
};
/// Takes a word such as `f64`, without its dot.
std::optional<Type> type_named(std::string_view word);

/// An opcode such as `cvt.rn.f32.f64`, in its parts.
struct Opcode {
  explicit Opcode(std::string_view text);
  bool has(std::string_view modifier) const { return std::ranges::count(modifiers, modifier) > 0; }
  Type type() const { return types.at(types.size() - 1); }
  bool is_real() const { return !types.empty() && type().kind == 'f'; }

  std::string_view name;
  std::vector<std::string_view> modifiers;
  std::vector<Type> types;
};

// Each of these gives null for an opcode that is not its own. Some also fill in more of the instruction.
Run decode_integer(const Opcode& opcode);
Run decode_real(const Opcode& opcode);
Run decode_comparison(const Opcode& opcode);
Run decode_conversion(const Opcode& opcode);
Run decode_access(const Opcode& opcode, Instruction& instruction);
Run decode_collective(const Opcode& opcode, Instruction& instruction);

/// Gives the constant that a `setp` takes after its two numbers, which says for which of their orders it holds.
std::uint64_t outcomes_of(const Opcode& comparison);

/// Gives the function that takes a register apart into `parts`, or else puts it together from them.
Run unpacker(int bits, int parts);
Run packer(int bits, int parts);

template <class Value>
Value from_bits(std::uint64_t bits) {
  if constexpr (std::is_same_v<Value, double>) return std::bit_cast<double>(bits);
  if constexpr (std::is_same_v<Value, float>) return std::bit_cast<float>(static_cast<std::uint32_t>(bits));
  if constexpr (std::is_same_v<Value, bool>) return (bits & 1) != 0;
  return static_cast<Value>(bits);
}

template <class Value>
std::uint64_t to_bits(Value value) {
  if constexpr (std::is_same_v<Value, double>) return std::bit_cast<std::uint64_t>(value);
  if constexpr (std::is_same_v<Value, float>) return std::bit_cast<std::uint32_t>(value);
  return static_cast<std::uint64_t>(value);
}

template <class Function, class Result, class... Inputs, std::size_t... input>
void run_lanewise(Warp& warp, const Instruction& instruction, Lanes lanes, Result (* /*function*/)(Inputs...),
                  std::index_sequence<input...> /*inputs*/) {
  const std::array<const Register*, sizeof...(input)> from = {&warp.read(instruction.operands[1 + input])...};
  Register results;
  for (int lane = 0; lane < warp_width; ++lane) {
    results[lane] = to_bits(Function()(from_bits<Inputs>((*from[input])[lane])...));
  }
  warp.write(instruction.operands[0], lanes, results);
}

/// Makes an instruction of a lambda for one lane. It also runs on what idle lanes hold, so it must never trap.
template <class Function>
Run lanewise(Function /*function*/) {
  return []<class Result, class... Inputs>(Result (*)(Inputs...)) -> Run {
    return [](Warp& warp, const Instruction& instruction, Lanes lanes) {
      run_lanewise<Function>(warp, instruction, lanes, +Function(), std::index_sequence_for<Inputs...>());
    };
  }(+Function());
}

// These call `choose` with a value of the C++ type that stands for a type of PTX.

template <class Choose>
Run for_integer(Type type, Choose choose) {
  const bool is_signed = type.kind == 's';
  switch (type.bits) {
    case 8: return is_signed ? choose(std::int8_t{}) : choose(std::uint8_t{});
    case 16: return is_signed ? choose(std::int16_t{}) : choose(std::uint16_t{});
    case 32: return is_signed ? choose(std::int32_t{}) : choose(std::uint32_t{});
    default: return is_signed ? choose(std::int64_t{}) : choose(std::uint64_t{});
  }
}

template <class Choose>
Run for_real(Type type, Choose choose) {
  return type.bits == 64 ? choose(double{}) : choose(float{});
}

template <class Choose>
Run for_number(Type type, Choose choose) {
  return type.kind == 'f' ? for_real(type, choose) : for_integer(type, choose);
}

}  // namespace pdsl::ptx
