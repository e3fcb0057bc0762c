#pragma once
// The language's types, and how their values are stored.

#include <bit>
#include <cstdint>
#include <string>
#include <vector>

#include "runtime-core/abi/errors.hpp"
#include "runtime-core/abi/kernel.hpp"

namespace pdsl::abi {

/// Every stored value takes eight bytes: the bits of an f64, an i64, or 0 or 1 for a bool.
using Word = std::uint64_t;
using Words = std::vector<Word>;
inline Word word(double value) { return std::bit_cast<Word>(value); }
inline double real(Word value) { return std::bit_cast<double>(value); }
inline std::int64_t integer(Word value) { return static_cast<std::int64_t>(value); }

/// These are the language's `bool`, `i64`, `f64` and `table`. A kernel knows a table by its number.
enum class Scalar { boolean, integer, real, table };

/// Gives the machine type in which a kernel computes a scalar of the language.
MachineType machine_type(Scalar scalar);

inline bool has_32_bits(MachineType type) {
  return type == MachineType::mask32 || type == MachineType::i32 || type == MachineType::f32;
}
/// These give the type of the same kind with 32 bits, and with 64.
MachineType narrowed(MachineType type);
MachineType widened(MachineType type);

/// In mixed precision the pair loops compute in float, and all else in double.
enum class Precision { all_double, mixed };

inline RecordLayout records_of(Precision precision) {
  return precision == Precision::mixed ? float_records : double_records;
}

struct Type {
  Scalar scalar = Scalar::real;
  std::vector<int> shape;  ///< The outermost length comes first. A scalar has no lengths.

  int size() const;
  bool is_table() const { return scalar == Scalar::table; }
  /// Spells the type as PDSL does.
  std::string text() const;
  bool operator==(const Type&) const = default;
};

/// A global, a quantity, or a constant of a group.
struct Variable {
  std::string name;
  Type type;
  bool is_mutable = false;
};

enum class Reducer { sum, min, max };

/// Gives what a reduction over nothing gives.
Word identity(Reducer reducer, MachineType type);

}  // namespace pdsl::abi
