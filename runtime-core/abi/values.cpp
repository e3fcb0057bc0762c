#include "runtime-core/abi/values.hpp"

#include <limits>

namespace pdsl::abi {

MachineType machine_type(Scalar scalar) {
  if (scalar == Scalar::boolean) return MachineType::mask;
  return scalar == Scalar::real ? MachineType::f64 : MachineType::i64;
}

MachineType narrowed(MachineType type) {
  if (has_32_bits(type)) return type;
  if (type == MachineType::mask) return MachineType::mask32;
  return type == MachineType::i64 ? MachineType::i32 : MachineType::f32;
}

MachineType widened(MachineType type) {
  if (!has_32_bits(type)) return type;
  if (type == MachineType::mask32) return MachineType::mask;
  return type == MachineType::i32 ? MachineType::i64 : MachineType::f64;
}

int Type::size() const {
  int product = 1;
  for (const int length : shape) product *= length;
  return product;
}

std::string Type::text() const {
  std::string result(shape.size(), '[');
  result += scalar == Scalar::real ? "f64" : scalar == Scalar::integer ? "i64" : is_table() ? "table" : "bool";
  for (auto length = shape.rbegin(); length != shape.rend(); ++length) result += "; " + std::to_string(*length) + "]";
  return result;
}

Word identity(Reducer reducer, MachineType type) {
  if (reducer == Reducer::sum) return 0;
  const bool is_min = reducer == Reducer::min;
  constexpr double infinity = std::numeric_limits<double>::infinity();
  if (type == MachineType::f64) return word(is_min ? infinity : -infinity);
  using Limits = std::numeric_limits<std::int64_t>;
  return static_cast<Word>(is_min ? Limits::max() : Limits::min());
}

}  // namespace pdsl::abi
