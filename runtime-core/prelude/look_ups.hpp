#pragma once
// Look-ups in arrays and in tables. A row of padding or a pair that does not count may hold any index, so these stay
// inside their memory whatever they are given. A check beside each says where it counts.

#include "runtime-core/prelude/operations.hpp"

namespace pdsl::kernel {

/// Takes a negative index for a huge one.
PDSL_INLINE Int at_most(Int index, std::int64_t last) {
  return as_int(select(as_bits(index) < bits(last), as_bits(index), bits(last)));
}

/// Keeps the index that is the likeliest to be out of range, so that a loop needs one test at its end.
PDSL_INLINE Int worse_index(Mask counts, Int index, Int worst) {
  return select(counts, as_int(select(as_bits(index) > as_bits(worst), as_bits(index), as_bits(worst))), worst);
}

template <int size>
PDSL_INLINE Real look_up(const double* table, Int index) {
  if constexpr (size <= longest_shuffled) {
    return shuffle<size>(table, index);
  } else {
    return gather(table, at_most(index, size - 1));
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
PDSL_INLINE Vector<columns> record(const KnownColumns<length, columns>& known, Int index) {
  using Layout = KnownColumns<length, columns>;
  const auto* values = reinterpret_cast<const double*>(known.words);
  Vector<columns> result;
  if constexpr (columns == 1 || length <= longest_shuffled) {
    PDSL_UNROLL
    for (std::int64_t at = 0; at < columns; ++at) {
      result.part[at] = look_up<length>(values + at * Layout::column_size, index);
    }
  } else {
    const double* records = values + Layout::first_record;
    const Int inside = at_most(index, length - 1);
    const Plane plane = columns == 2 ? fetch_two(records, inside) : fetch_four(records, inside);
    PDSL_UNROLL
    for (int at = 0; at < columns; ++at) result.part[at] = plane.field[at];
  }
  return result;
}

/// Gives a piece's four coefficients, and then its knot. runtime-core/state/tables.hpp describes the buffer.
PDSL_INLINE Vector<5> piece(const abi::RecordsToRead& tables, Real place, Real cells, Real first_piece, Real guide) {
  const Real below_end = select(place < cells, place, cells);
  Real knot = floor(select(below_end > real(-1), below_end, real(-1)));
  Real number = knot;
  const Mask is_uneven = guide > real(0);
  if (__builtin_expect(any(is_uneven), 0)) {
    const auto read = [&](Real at) { return gather(tables.data, truncate(select(is_uneven, at, real(0)))); };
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
  const Plane cubic = fetch_four(tables.data, first_piece + number);
  return {{cubic.field[0], cubic.field[1], cubic.field[2], cubic.field[3], knot}};
}

}  // namespace pdsl::kernel
