#pragma once
// The operators and builtin functions, and the types that they take and give.

#include <span>
#include <string>
#include <variant>
#include <vector>

#include "runtime-core/abi/values.hpp"

namespace pdsl::verify {

// clang-format off
enum class Builtin {
  add, subtract, multiply, divide, remainder, negate,
  less, less_equal, greater, greater_equal, equal, not_equal, logical_and, logical_or, logical_not,
  pow, sqrt, cbrt, exp, log, sin, cos, tan, asin, acos, atan, atan2, sinh, cosh, tanh, erf, erfc,
  abs, floor, ceil, round, sign, min, max, to_i64, to_f64,
  dot, cross, length, norm, outer, transpose, trace, matmul, identity, det, inverse,
  random_normal, random_uniform, current_step, wrap, nearest_image, box_volume, box_lengths, box_vectors,
  look_up,  // This calls a table, which is its first argument.
};
// clang-format on

struct BuiltinFunction {
  std::string name;
  Builtin builtin;
  int arity;
};

/// Those whose arguments are plain values. `id`, `distvec`, `diff` and the reductions are the checker's business.
const std::vector<BuiltinFunction>& builtin_functions();

Builtin binary_operator(std::string_view text);

struct Signature {
  abi::Type result;
  abi::Scalar operands = abi::Scalar::real;  ///< Each argument is converted to this.
};

struct Mismatch {
  std::string message;
  std::string help = {};
};

/// Types an application. `name` is the builtin as the user wrote it.
std::variant<Signature, Mismatch> signature_of(Builtin builtin, std::string_view name,
                                               std::span<const abi::Type> arguments, int dimension);

}  // namespace pdsl::verify
