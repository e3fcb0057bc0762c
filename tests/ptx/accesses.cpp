// Loads, stores and atomics.

#include <cstring>

#include "tests/ptx/opcode.hpp"

namespace pdsl::ptx {
namespace {

template <class Value>
Value value_at(const std::byte* place) {
  Value value;
  std::memcpy(&value, place, sizeof value);
  return value;
}

/// Its operands are the elements, and then the address.
template <class Value>
void run_load(Warp& warp, const Instruction& instruction, Lanes lanes) {
  const std::size_t elements = instruction.operands.size() - 1;
  const Places places = warp.locate(instruction, instruction.operands.back(), lanes, elements * sizeof(Value), false);
  for (std::size_t element = 0; element < elements; ++element) {
    Register& to = warp.writable(instruction.operands[element]);
    for_each_lane(lanes,
                  [&](int lane) { to[lane] = to_bits(value_at<Value>(places[lane] + element * sizeof(Value))); });
  }
}

/// Its operands are the address, and then the elements.
template <class Value>
void run_store(Warp& warp, const Instruction& instruction, Lanes lanes) {
  const std::size_t elements = instruction.operands.size() - 1;
  const Places places = warp.locate(instruction, instruction.operands[0], lanes, elements * sizeof(Value), true);
  for (std::size_t element = 0; element < elements; ++element) {
    const Register& from = warp.read(instruction.operands[1 + element]);
    for_each_lane(lanes, [&](int lane) {
      const auto value = from_bits<Value>(from[lane]);
      std::byte* place = places[lane] + element * sizeof value;
      if (has_lane(places.contested, lane) && to_bits(value_at<Value>(place)) != to_bits(value)) {
        throw Fault("a race: two threads write different values to one place in global memory, with no atomic");
      }
      std::memcpy(place, &value, sizeof value);
    });
  }
}

/// Its operands are the old value, the address, and one input or two. The last lane goes first, since code must not
/// count on any order.
template <class Value, class Update>
void run_atomic(Warp& warp, const Instruction& instruction, Lanes lanes) {
  const Places places = warp.locate(instruction, instruction.operands[1], lanes, sizeof(Value), true);
  const Register& first = warp.read(instruction.operands[2]);
  const Register& last = warp.read(instruction.operands.back());
  Register olds{};
  for (int lane = warp_width - 1; lane >= 0; --lane) {
    if (!has_lane(lanes, lane)) continue;
    const auto old = value_at<Value>(places[lane]);
    const auto value = static_cast<Value>(Update()(old, from_bits<Value>(first[lane]), from_bits<Value>(last[lane])));
    std::memcpy(places[lane], &value, sizeof value);
    olds[lane] = to_bits(old);
  }
  warp.write(instruction.operands[0], lanes, olds);
}

template <class Value, class Update>
Run atomic(Update /*update*/) {
  return run_atomic<Value, Update>;
}

template <class Value>
Run decode_atomic(const Opcode& opcode) {
  if (opcode.has("add")) return atomic<Value>([](Value old, Value x, Value) { return old + x; });
  if (opcode.has("exch")) return atomic<Value>([](Value, Value x, Value) { return x; });
  if constexpr (std::is_integral_v<Value>) {
    if (opcode.has("min")) return atomic<Value>([](Value old, Value x, Value) { return std::min(old, x); });
    if (opcode.has("max")) return atomic<Value>([](Value old, Value x, Value) { return std::max(old, x); });
    if (opcode.has("and")) return atomic<Value>([](Value old, Value x, Value) { return old & x; });
    if (opcode.has("or")) return atomic<Value>([](Value old, Value x, Value) { return old | x; });
    if (opcode.has("cas")) return atomic<Value>([](Value old, Value x, Value y) { return old == x ? y : old; });
  }
  return nullptr;
}

Space space_of(const Opcode& opcode, Space of_variable) {
  if (opcode.has("global") || opcode.has("const")) return Space::global;
  if (opcode.has("shared")) return Space::shared;
  if (opcode.has("local")) return Space::local;
  if (opcode.has("param")) return of_variable == Space::function_parameter ? of_variable : Space::kernel_parameter;
  return Space::generic;
}

}  // namespace

Run decode_access(const Opcode& opcode, Instruction& instruction) {
  const bool is_atomic = opcode.name == "atom" || opcode.name == "red";
  if (!is_atomic && opcode.name != "ld" && opcode.name != "st") return nullptr;
  instruction.space = space_of(opcode, instruction.space);
  instruction.is_ordered = is_atomic;
  for (const char* modifier : {"volatile", "relaxed", "acquire", "release", "cg"}) {
    instruction.is_ordered |= opcode.has(modifier);
  }
  if (opcode.name == "red") instruction.operands.insert(instruction.operands.begin(), Operand{});
  return for_number(opcode.type(), [&]<class Value>(Value) -> Run {
    if (is_atomic) return decode_atomic<Value>(opcode);
    return opcode.name == "ld" ? run_load<Value> : run_store<Value>;
  });
}

}  // namespace pdsl::ptx
