#pragma once
// Look-ups in arrays and in tables. A row of padding or a pair that does not count may hold any index, so these stay
// inside their memory whatever they are given. A check beside each says where it counts.

#include "runtime-core/prelude/operations.hpp"

namespace pdsl::kernel {

template <class Condition>
PDSL_INLINE bool seldom(Condition condition) {
  return __builtin_expect(any(condition) ? 1 : 0, 0) != 0;
}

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
template <int length, int columns, class Word = std::uint64_t>
struct alignas(64) KnownColumns {
  static constexpr int in_line = 64 / sizeof(Word);
  static constexpr int column_size = (length + in_line - 1) / in_line * in_line;
  static constexpr int record_size = columns == 3 ? 4 : columns;
  static constexpr int first_record = columns > 1 && length <= 64 ? columns* column_size : 0;

  Word words[first_record + column_size * record_size + 2];  ///< A load of the last record may take in two more.
};

template <int length, int columns>
PDSL_INLINE Int record_offset(Int index) {
  constexpr std::int64_t size = KnownColumns<length, columns>::record_size;
  if constexpr (length <= longest_shuffled) return index;
  return at_most(as_int(as_bits(index) * size), integer((length - 1) * size));
}

template <class Number, class Stored, bool is_shuffled, int length, int columns, class Known, class Offset>
PDSL_INLINE Parts<Number, columns> record_of(const Known& known, const Offset& offset) {
  const auto* values = reinterpret_cast<const Stored*>(known.words);
  Parts<Number, columns> result;
  if constexpr (is_shuffled) {
    PDSL_UNROLL
    for (std::int64_t at = 0; at < columns; ++at)
      result.part[at] = shuffle<length>(values + at * Known::column_size, offset);
  } else if constexpr (columns == 1) {
    result.part[0] = fetch_one(values, offset);
  } else {
    const Stored* records = values + Known::first_record;
    const auto plane = columns == 2 ? fetch_two(records, offset) : fetch_four(records, offset);
    PDSL_UNROLL
    for (int at = 0; at < columns; ++at) result.part[at] = plane.field[at];
  }
  return result;
}

template <int length, int columns>
PDSL_INLINE Vector<columns> record(const KnownColumns<length, columns>& known, const Int& offset) {
  return record_of<Real, double, (length <= longest_shuffled), length, columns>(known, offset);
}

/// Gives the knot of the piece in which a place lies, and then the piece's number. `read` gives a number of the tables'
/// buffer, which runtime-core/state/tables.hpp describes.
template <class Number, class Read>
PDSL_INLINE Parts<Number, 2> find_piece(Number place, Number cells, Number guide, bool may_have_guide, Read read) {
  const Number zero = {};
  const Number below_end = select(place < cells, place, cells);
  Number knot = floor(select(below_end > zero - 1, below_end, zero - 1));
  Number number = knot;
  const auto is_uneven = guide > zero;
  if (may_have_guide && seldom(is_uneven)) {
    const auto read_if_uneven = [&](Number at) { return read(select(is_uneven, at, zero)); };
    Number low = read_if_uneven(guide + knot);
    Number high = read_if_uneven(guide + knot + 1);
    while (any(is_uneven & (low < high))) {
      const Number middle = floor((low + high + 1) / 2);
      const auto is_passed = (read_if_uneven(middle) <= place) | (high <= low);
      low = select(is_passed, middle, low);
      high = select(is_passed, high, middle - 1);
    }
    knot = select(is_uneven, read_if_uneven(low), knot);
    number = select(is_uneven, low - (guide + cells + 3), number);
  }
  return {{knot, number}};
}

/// Gives a piece's knot, and then its offset.
PDSL_INLINE Vector<2> locate(const abi::RecordsToRead& tables, Real place, Real cells, Real first_piece, Real guide,
                             bool may_have_guide) {
  const auto read = [&](Real at) { return fetch_one(tables.data, as_int(at + 0x1p52) & 0xFFFFFFFF); };
  const Vector<2> found = find_piece(place, cells, guide, may_have_guide, read);
  return {{found.part[0], fma(found.part[1], real(abi::plane_width), first_piece)}};
}

PDSL_INLINE Vector<4> piece(const abi::RecordsToRead& tables, const Int& offset) {
  const Plane cubic = fetch_four(tables.data, offset);
  return {{cubic.field[0], cubic.field[1], cubic.field[2], cubic.field[3]}};
}

}  // namespace pdsl::kernel
