#pragma once
// How a pair loop in float goes through its rows: two at a time, one in each half of a vector.

#include "runtime-cpu/prelude/vectors32.hpp"
// The templates of this must see the overloads for 32 bits, so it comes second.
#include "runtime-cpu/prelude/rows.hpp"

namespace pdsl::kernel {

/// A value of 64 bits in each of two rows.
template <class Wide>
struct Halves {
  Wide half[2];
};

template <class Function>
PDSL_INLINE auto halves_from(Function of_half) {
  return Halves<decltype(of_half(0))>{{of_half(0), of_half(1)}};
}

// In these, `half` says which of the two rows is meant.
#define HALVES(...) halves_from([&](int half) __attribute__((always_inline)) { return __VA_ARGS__; })
#define NARROWED(...) narrowed_from([&](int half) __attribute__((always_inline)) { return __VA_ARGS__; })
#define EACH_HALF PDSL_UNROLL for (int half = 0; half < 2; ++half)

/// Two rows of neighbours lie in a list as one row of twice the lanes would.
PDSL_INLINE Plane32 plane_of(const Halves<Row>& rows, const abi::RecordsToRead& pack, int plane) {
  return load_plane(reinterpret_cast<const float*>(pack.data) + plane * pack.pitch, rows.half[0].entries);
}

/// Gives a plane of the slice's own records. The lanes past the last particle read other records, or a Buffer's margin.
PDSL_INLINE Plane32 own_plane(const Self& self, const abi::NeighborList& list, const abi::RecordsToRead& pack,
                              int plane) {
  std::uint32_t offsets[width32];
  PDSL_UNROLL
  for (int lane = 0; lane < width32; ++lane) offsets[lane] = lane % width * abi::plane_width;
  const std::int64_t first = (list.own_first + self.slice() * width) * abi::plane_width;
  return load_plane(reinterpret_cast<const float*>(pack.data) + plane * pack.pitch + first, offsets);
}

/// Gives NaN in the lanes that point at the pack's last record, and zero in the others.
PDSL_INLINE Real32 padding_of(const Halves<Row>& rows, const abi::RecordsToRead& pack) {
  Bits32 entries;
  __builtin_memcpy(&entries, rows.half[0].entries, sizeof entries);
  return as_real32(entries == static_cast<std::uint32_t>(pack.pitch - abi::plane_width));
}

/// Takes the rows of another source in twos. If their number is odd, the last has padding beside it.
template <class Source>
class InTwos {
 public:
  static constexpr int rows_in_one = 2;

  PDSL_INLINE explicit InTwos(const Source& source) : source_(source) {}

  PDSL_INLINE bool more() const { return source_.more(); }
  PDSL_INLINE std::int64_t left() const { return (source_.left() + 1) >> 1; }
  PDSL_INLINE void skip(std::int64_t count) { source_.skip(2 * count); }
  PDSL_INLINE auto operator[](std::int64_t index) const { return HALVES(source_[2 * index + half]); }
  PDSL_INLINE void prefetch(std::int64_t first, int count) const { source_.prefetch(2 * first, 2 * count); }

 private:
  Source source_;
};

/// All records of a pack, in blocks so short that a sum over one may be in float.
class Blocks {
 public:
  PDSL_INLINE explicit Blocks(const abi::RecordsToRead& pack) : count_(pack.real_count) {}

  PDSL_INLINE bool more() const { return first_ < count_; }
  PDSL_INLINE void next() { first_ += size; }
  PDSL_INLINE Records records() const { return {first_, first_ + size < count_ ? first_ + size : count_}; }

 private:
  static constexpr std::int64_t size = 256;
  std::int64_t first_ = 0;
  std::int64_t count_;
};

PDSL_INLINE void publish32(const Self& self, const abi::RecordsToWrite& pack, int plane, const Plane32& fields) {
  self.publish_as<float>(pack, plane, fields);
}

PDSL_INLINE void fault_in_loop_if(const Self& self, Mask32 fails, int site, Int32 index = integer32(0)) {
  if (__builtin_expect(!any(fails), 1)) return;
  EACH_HALF self.fault_in_loop_if(widened(fails, half), site, widened(index, half));
}

}  // namespace pdsl::kernel
