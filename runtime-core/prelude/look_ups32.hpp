#pragma once
// The look-ups of look_ups.hpp, for the pair loops of mixed precision.

#include "runtime-core/prelude/operations32.hpp"
// This needs the target's values, so it comes second.
#include "runtime-core/prelude/look_ups.hpp"

namespace pdsl::kernel {

// The globals stay doubles, since a model may change them.
template <int size>
PDSL_INLINE Real32 look_up(const double* table, Int32 index) {
  return narrowed_from([&](int half) { return look_up<size>(table, widened(index, half)); });
}
template <int size>
PDSL_INLINE Int32 look_up_low_word(const double* table, Int32 index) {
  return narrowed_from([&](int half) { return as_int(look_up<size>(table, widened(index, half))); });
}

template <int length, int columns>
using KnownColumns32 = KnownColumns<length, columns, std::uint32_t>;

template <int length, int columns>
PDSL_INLINE Int32 record_offset(Int32 index) {
  constexpr int size = KnownColumns32<length, columns>::record_size;
  if constexpr (length <= longest_shuffled32) return index;
  return at_most(wrapping_multiply(index, integer32(size)), integer32((length - 1) * size));
}

template <int length, int columns>
PDSL_INLINE Vector32<columns> record(const KnownColumns32<length, columns>& known, const Int32& offset) {
  return record_of<Real32, float, (length <= longest_shuffled32), length, columns>(known, offset);
}

PDSL_INLINE const float* floats_of(const abi::RecordsToRead& tables) {
  return reinterpret_cast<const float*>(tables.data + tables.pitch);
}

PDSL_INLINE Vector32<2> locate(const abi::RecordsToRead& tables, Real32 place, Real32 cells, Int32 first_piece,
                               Real32 guide, bool may_have_guide) {
  const auto read = [&](Real32 at) { return fetch_one(floats_of(tables), to_integer(at)); };
  const Vector32<2> found = find_piece(place, cells, guide, may_have_guide, read);
  return {{found.part[0], as_real32(first_piece + to_integer(found.part[1]) * abi::plane_width)}};
}

PDSL_INLINE Vector32<4> piece(const abi::RecordsToRead& tables, const Int32& offset) {
  const Plane32 cubic = fetch_four(floats_of(tables), offset);
  return {{cubic.field[0], cubic.field[1], cubic.field[2], cubic.field[3]}};
}

}  // namespace pdsl::kernel
