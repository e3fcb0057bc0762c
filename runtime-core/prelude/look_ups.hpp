#pragma once
// Look-ups in arrays and in tables. A row of padding or a pair that does not count may hold any index, so these stay
// inside their memory whatever they are given. A check beside each says where it counts.

#include "runtime-core/prelude/operations.hpp"

namespace pdsl::kernel {

PDSL_INLINE bool seldom(Mask condition) { return __builtin_expect(any(condition) ? 1 : 0, 0) != 0; }

PDSL_INLINE Int leading_bits(Real x, Int dropped) { return as_int(as_bits(as_int(x)) >> first_lane(dropped)); }
PDSL_INLINE Real trailing_part(Real x, Int dropped) {
  return x - as_real(as_bits(as_int(x)) & (~std::uint64_t{0} << first_lane(dropped)));
}

template <int size>
PDSL_INLINE Real look_up(const double* table, Int index) {
  if constexpr (size <= longest_shuffled) {
    return shuffle<size>(table, index);
  } else {
    return fetch_one(table, at_most(index, integer(size - 1)));
  }
}

/// Columns that were known at compile time. A short list is stored column by column, for shuffles. Any is stored as
/// records too, unless it has one column.
template <int length, int columns>
struct alignas(64) KnownColumns {
  static constexpr int column_size = (length + 7) / 8 * 8;
  static constexpr int record_size = columns == 3 ? 4 : columns;
  static constexpr int first_record = columns > 1 && length <= 64 ? columns* column_size : 0;

  std::uint64_t words[first_record + column_size * record_size];
};

template <int length, int columns>
PDSL_INLINE Int record_offset(Int index) {
  constexpr std::int64_t size = KnownColumns<length, columns>::record_size;
  if constexpr (length <= longest_shuffled) return index;
  return at_most(as_int(as_bits(index) * size), integer((length - 1) * size));
}

template <int length, int columns>
PDSL_INLINE Vector<columns> record(const KnownColumns<length, columns>& known, const Int& offset) {
  using Layout = KnownColumns<length, columns>;
  const auto* values = reinterpret_cast<const double*>(known.words);
  Vector<columns> result;
  if constexpr (length <= longest_shuffled) {
    PDSL_UNROLL
    for (std::int64_t at = 0; at < columns; ++at)
      result.part[at] = shuffle<length>(values + at * Layout::column_size, offset);
  } else if constexpr (columns == 1) {
    result.part[0] = fetch_one(values, offset);
  } else {
    const double* records = values + Layout::first_record;
    const Plane plane = columns == 2 ? fetch_two(records, offset) : fetch_four(records, offset);
    PDSL_UNROLL
    for (int at = 0; at < columns; ++at) result.part[at] = plane.field[at];
  }
  return result;
}

/// Gives a piece's knot, and then its offset. runtime-core/state/tables.hpp describes the buffer.
PDSL_INLINE Vector<2> locate(const abi::RecordsToRead& tables, Real place, Real cells, Real first_piece, Real guide) {
  const Real below_end = select(place < cells, place, cells);
  Real knot = floor(select(below_end > real(-1), below_end, real(-1)));
  Real number = knot;
  const Mask is_uneven = guide > real(0);
  if (seldom(is_uneven)) {
    const auto read = [&](Real at) {
      return fetch_one(tables.data, as_int(select(is_uneven, at, real(0)) + 0x1p52) & 0xFFFFFFFF);
    };
    Real low = read(guide + knot);
    Real high = read(guide + knot + real(1));
    while (any(is_uneven & (low < high))) {
      const Real middle = floor((low + high + real(1)) * real(0.5));
      const Mask is_passed = (read(middle) <= place) | (high <= low);
      low = select(is_passed, middle, low);
      high = select(is_passed, high, middle - real(1));
    }
    knot = select(is_uneven, read(low), knot);
    number = select(is_uneven, low - (guide + cells + real(3)), number);
  }
  return {{knot, fma(number, real(abi::plane_width), first_piece)}};
}

PDSL_INLINE Vector<4> piece(const abi::RecordsToRead& tables, const Int& offset) {
  const Plane cubic = fetch_four(tables.data, offset);
  return {{cubic.field[0], cubic.field[1], cubic.field[2], cubic.field[3]}};
}

}  // namespace pdsl::kernel
