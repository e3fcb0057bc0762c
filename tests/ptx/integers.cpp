// Instructions on integers, bits and predicates.

#include "tests/ptx/opcode.hpp"

namespace pdsl::ptx {
namespace {

using Bits = std::uint64_t;
using Bits32 = std::uint32_t;
__extension__ using Wide = __int128;
__extension__ using UnsignedWide = unsigned __int128;

template <class Value>
constexpr Bits32 bits_in = 8 * sizeof(Value);

Bits lowest_bits(Bits32 count) { return count >= 64 ? ~Bits{0} : (Bits{1} << count) - 1; }

template <class Value>
UnsignedWide whole_product(Value x, Value y) {
  return static_cast<UnsignedWide>(Wide{x}) * static_cast<UnsignedWide>(Wide{y});
}
template <class Value>
Bits high_product(Value x, Value y) {
  return static_cast<Bits>(whole_product(x, y) >> bits_in<Value>);
}

/// The low bits of these results depend on the low bits of the inputs alone, so one function serves every type.
Run decode_typeless(const Opcode& opcode) {
  const std::string_view name = opcode.name;
  if (name == "add") return lanewise([](Bits x, Bits y) { return x + y; });
  if (name == "sub") return lanewise([](Bits x, Bits y) { return x - y; });
  if (name == "neg") return lanewise([](Bits x) { return -x; });
  if (name == "mul" && opcode.has("lo")) return lanewise([](Bits x, Bits y) { return x * y; });
  if (name == "mad" && opcode.has("lo")) return lanewise([](Bits x, Bits y, Bits z) { return x * y + z; });
  if (name == "and") return lanewise([](Bits x, Bits y) { return x & y; });
  if (name == "or") return lanewise([](Bits x, Bits y) { return x | y; });
  if (name == "xor") return lanewise([](Bits x, Bits y) { return x ^ y; });
  if (name == "not") return lanewise([](Bits x) { return ~x; });
  if (name == "shl") return lanewise([](Bits x, Bits32 by) { return by < 64 ? x << by : 0; });
  return nullptr;
}

template <class Value>
Run decode_arithmetic(const Opcode& opcode) {
  const std::string_view name = opcode.name;
  if (name == "mul" && opcode.has("wide")) return lanewise([](Value x, Value y) { return to_bits(x) * to_bits(y); });
  if (name == "mul" && opcode.has("hi")) return lanewise([](Value x, Value y) { return high_product(x, y); });
  if (name == "mad" && opcode.has("wide")) {
    return lanewise([](Value x, Value y, Bits z) { return to_bits(x) * to_bits(y) + z; });
  }
  if (name == "mad" && opcode.has("hi")) {
    return lanewise([](Value x, Value y, Bits z) { return high_product(x, y) + z; });
  }
  // A GPU does not trap on a division by zero. It gives some value.
  if (name == "div") return lanewise([](Value x, Value y) { return y == 0 ? -1 : Wide{x} / y; });
  if (name == "rem") return lanewise([](Value x, Value y) { return y == 0 ? -1 : Wide{x} % y; });
  if (name == "abs") return lanewise([](Value x) { return x > 0 ? to_bits(x) : -to_bits(x); });
  if (name == "min") return lanewise([](Value x, Value y) { return std::min(x, y); });
  if (name == "max") return lanewise([](Value x, Value y) { return std::max(x, y); });
  if (name == "shr") return lanewise([](Value x, Bits32 by) { return Wide{x} >> std::min(by, bits_in<Value>); });
  return nullptr;
}

template <class Value>
Bits extract_field(Value x, std::uint8_t first, std::uint8_t length) {
  const Bits field = static_cast<Bits>(Wide{x} >> std::min<Bits32>(first, 64)) & lowest_bits(length);
  const bool is_negative = std::is_signed_v<Value> && length > 0 && length < 64 && field >> (length - 1) != 0;
  return is_negative ? field | ~lowest_bits(length) : field;
}

template <class Value>
Run decode_bit_field(const Opcode& opcode) {
  using Unsigned = std::make_unsigned_t<Value>;
  using Byte = std::uint8_t;
  const std::string_view name = opcode.name;
  if (name == "popc") return lanewise([](Unsigned x) { return std::popcount(x); });
  if (name == "clz") return lanewise([](Unsigned x) { return std::countl_zero(x); });
  if (name == "bfind" && !std::is_signed_v<Value>) {
    if (opcode.has("shiftamt")) return lanewise([](Unsigned x) { return x == 0 ? -1 : std::countl_zero(x); });
    return lanewise([](Unsigned x) { return to_bits(std::bit_width(x)) - 1; });
  }
  if (name == "brev") {
    return lanewise([](Unsigned x) {
      Bits reversed = 0;
      for (Bits32 bit = 0; bit < bits_in<Value>; ++bit) reversed = reversed << 1 | (x >> bit & 1);
      return reversed;
    });
  }
  if (name == "bfe") return lanewise([](Value x, Byte first, Byte length) { return extract_field(x, first, length); });
  if (name != "bfi") return nullptr;
  return lanewise([](Bits field, Bits into, Byte first, Byte length) {
    return first >= 64 ? into : (into & ~(lowest_bits(length) << first)) | (field & lowest_bits(length)) << first;
  });
}

Bits joined(Bits32 low, Bits32 high) { return Bits{high} << 32 | low; }

Bits permute_bytes(Bits bytes, Bits32 selectors) {
  Bits result = 0;
  for (int at = 0; at < 4; ++at) {
    const Bits32 selector = selectors >> (4 * at);
    const Bits byte = bytes >> (8 * (selector & 7)) & 0xFF;
    const bool wants_sign = (selector & 8) != 0;
    result |= (wants_sign ? (byte >> 7) * 0xFF : byte) << (8 * at);
  }
  return result;
}

/// These exist for 32 bits alone.
Run decode_word(const Opcode& opcode) {
  if (opcode.name == "shf" && opcode.has("wrap")) {
    if (opcode.has("l")) return lanewise([](Bits32 x, Bits32 y, Bits32 by) { return joined(x, y) << by % 32 >> 32; });
    return lanewise([](Bits32 x, Bits32 y, Bits32 by) { return joined(x, y) >> by % 32; });
  }
  if (opcode.name == "bmsk" && opcode.has("clamp")) {
    return lanewise([](Bits32 first, Bits32 length) { return lowest_bits(length) << std::min(first, 32U); });
  }
  if (opcode.name == "prmt" && opcode.modifiers.empty()) {
    return lanewise([](Bits32 x, Bits32 y, Bits32 selectors) { return permute_bytes(joined(x, y), selectors); });
  }
  return nullptr;
}

enum class Chain { add, subtract, low_product, high_product };

/// Does one link of a sum that is wider than a register.
template <class Value, Chain chain, bool takes_carry, bool leaves_carry>
void run_with_carry(Warp& warp, const Instruction& instruction, Lanes lanes) {
  using Unsigned = std::make_unsigned_t<Value>;
  Register results{};
  Register carries{};
  for_each_lane(lanes, [&](int lane) {
    const auto input = [&](int at) { return from_bits<Value>(warp.read(instruction.operands[at])[lane]); };
    Value first = input(1);
    if (chain == Chain::low_product) first = static_cast<Value>(whole_product(input(1), input(2)));
    if (chain == Chain::high_product) first = static_cast<Value>(high_product(input(1), input(2)));
    const Value last = input(static_cast<int>(instruction.operands.size()) - 1);
    const Wide rest = Wide{static_cast<Unsigned>(last)} + (takes_carry ? warp.read({carry})[lane] : 0);
    const Wide total = Wide{static_cast<Unsigned>(first)} + (chain == Chain::subtract ? -rest : rest);
    results[lane] = static_cast<Bits>(total);
    carries[lane] = static_cast<Bits>(total >> bits_in<Value>) & 1;
  });
  warp.write(instruction.operands[0], lanes, results);
  if (leaves_carry) warp.write({carry}, lanes, carries);
}

template <Chain chain>
Run decode_chain(const Opcode& opcode) {
  return for_integer(opcode.type(), [&]<class Value>(Value) -> Run {
    if (!opcode.name.ends_with('c')) return run_with_carry<Value, chain, false, true>;
    return opcode.has("cc") ? run_with_carry<Value, chain, true, true> : run_with_carry<Value, chain, true, false>;
  });
}

}  // namespace

Run decode_integer(const Opcode& opcode) {
  if (opcode.types.empty() || opcode.is_real() || opcode.has("sat") || opcode.has("relu")) return nullptr;
  if (opcode.has("cc") || opcode.name == "addc" || opcode.name == "subc" || opcode.name == "madc") {
    if (opcode.name.starts_with("add")) return decode_chain<Chain::add>(opcode);
    if (opcode.name.starts_with("sub")) return decode_chain<Chain::subtract>(opcode);
    return opcode.has("hi") ? decode_chain<Chain::high_product>(opcode) : decode_chain<Chain::low_product>(opcode);
  }
  if (const Run run = decode_typeless(opcode)) return run;
  if (const Run run = decode_word(opcode)) return run;
  return for_integer(opcode.type(), [&]<class Value>(Value) {
    const Run run = decode_arithmetic<Value>(opcode);
    return run != nullptr ? run : decode_bit_field<Value>(opcode);
  });
}

}  // namespace pdsl::ptx
