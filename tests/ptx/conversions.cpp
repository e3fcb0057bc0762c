// Instructions that move a value, or give it another type.

#include <cmath>
#include <limits>

#include "tests/ptx/opcode.hpp"

namespace pdsl::ptx {
namespace {

/// A real number that an integer cannot hold gives the nearest that it can.
template <class To, class From>
To converted(From x) {
  if constexpr (std::is_floating_point_v<From> && std::is_integral_v<To>) {
    using Limits = std::numeric_limits<To>;
    if (std::isnan(x)) return sizeof(From) == 8 || sizeof(To) == 8 ? static_cast<To>(To{1} << (8 * sizeof(To) - 1)) : 0;
    if (x >= static_cast<From>(Limits::max())) return Limits::max();
    if (x <= static_cast<From>(Limits::min())) return Limits::min();
  }
  return static_cast<To>(x);
}

/// This clamps to the range from 0 to 1, and NaN gives 0. Only the plain form between real numbers is here.
template <class To, class From>
Run saturating_conversion(const Opcode& opcode) {
  if constexpr (std::is_floating_point_v<To> && std::is_floating_point_v<From>) {
    if (opcode.modifiers.size() > 1) return nullptr;
    return lanewise([](From x) { return x > 0 ? std::fmin(static_cast<To>(x), To{1}) : To{0}; });
  }
  return nullptr;
}

template <class To, class From>
Run conversion(const Opcode& opcode) {
  if (opcode.has("sat")) return saturating_conversion<To, From>(opcode);
  if constexpr (std::is_floating_point_v<From>) {
    if (opcode.has("rni")) return lanewise([](From x) { return converted<To>(std::nearbyint(x)); });
    if (opcode.has("rzi")) return lanewise([](From x) { return converted<To>(std::trunc(x)); });
    if (opcode.has("rmi")) return lanewise([](From x) { return converted<To>(std::floor(x)); });
    if (opcode.has("rpi")) return lanewise([](From x) { return converted<To>(std::ceil(x)); });
  }
  return lanewise([](From x) { return converted<To>(x); });
}

template <int width>
void run_unpack(Warp& warp, const Instruction& instruction, Lanes lanes) {
  Register rest = warp.read(instruction.operands.back());
  for (std::size_t part = 0; part + 1 < instruction.operands.size(); ++part) {
    warp.write(instruction.operands[part], lanes, rest);
    for (std::uint64_t& bits : rest) bits >>= width;
  }
}

template <int width>
void run_pack(Warp& warp, const Instruction& instruction, Lanes lanes) {
  Register whole{};
  for (std::size_t part = instruction.operands.size() - 1; part > 0; --part) {
    const Register& bits = warp.read(instruction.operands[part]);
    for (int lane = 0; lane < warp_width; ++lane) whole[lane] = whole[lane] << width | bits[lane] % (1ULL << width);
  }
  warp.write(instruction.operands[0], lanes, whole);
}

template <std::uint64_t window>
Run address_conversion(const Opcode& opcode) {
  if (opcode.has("to")) return lanewise([](std::uint64_t address) { return address - window; });
  return lanewise([](std::uint64_t address) { return address + window; });
}

}  // namespace

Run unpacker(int bits, int parts) { return bits / parts == 32 ? run_unpack<32> : run_unpack<16>; }
Run packer(int bits, int parts) { return bits / parts == 32 ? run_pack<32> : run_pack<16>; }

Run decode_conversion(const Opcode& opcode) {
  if (opcode.name == "mov") return lanewise([](std::uint64_t x) { return x; });
  if (opcode.name == "cvta") {
    if (opcode.has("shared")) return address_conversion<shared_window>(opcode);
    if (opcode.has("local")) return address_conversion<local_window>(opcode);
    return opcode.has("param") ? address_conversion<parameter_window>(opcode) : address_conversion<0>(opcode);
  }
  if (opcode.name != "cvt" || opcode.types.size() != 2) return nullptr;
  return for_number(opcode.types[0], [&]<class To>(To) {
    return for_number(opcode.types[1], [&]<class From>(From) { return conversion<To, From>(opcode); });
  });
}

}  // namespace pdsl::ptx
