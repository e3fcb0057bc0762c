#pragma once
// How a CPU kernel goes through the neighbours that are inside a neighborhood's cutoff. See abi::Edges.

#include "runtime-cpu/prelude/rows.hpp"

namespace pdsl::kernel {

/// The rows that have been kept, each with `columns` staged values. It stands for the row at hand.
template <int columns>
struct NearRows : Row {
  static constexpr int rows_in_one = 1;
  std::int64_t index;
  std::int64_t end;
  Int counts;  ///< Each lane has so many rows.
  Real* staged;
  double* records;
  std::int64_t pitch;

  PDSL_INLINE bool more() const { return index < end; }
  PDSL_INLINE std::int64_t left() const { return end - index; }
  PDSL_INLINE void skip(std::int64_t count) {
    index += count;
    entries += count * width;
    staged += count * columns;
  }
  PDSL_INLINE void next() { skip(1); }
  /// Rows may be read and written to the end of their last bundle.
  PDSL_INLINE NearRows operator[](std::int64_t ahead) const {
    NearRows row = *this;
    row.skip(ahead);
    return row;
  }
  PDSL_INLINE void prefetch(std::int64_t /*first*/, int /*count*/) const {}

  PDSL_INLINE bool is_at(const NearRows& other) const { return index == other.index; }
  PDSL_INLINE Mask present() const { return integer(index) < counts; }
  PDSL_INLINE Real recall(int column) const { return staged[column]; }
  PDSL_INLINE void stage(int column, Real value) const { staged[column] = value; }

  template <int size>
  PDSL_INLINE void send(const Vector<size>& fields) const {
    PDSL_UNROLL
    for (int first = 0; first < size; first += abi::plane_width) {
      Plane plane = {};
      PDSL_UNROLL
      for (int at = 0; at < abi::plane_width; ++at)
        plane.field[at] = first + at < size ? fields.part[first + at] : Real{};
      store_plane(records + first / abi::plane_width * pitch + index * width * abi::plane_width, plane);
    }
  }
};

/// Moves the neighbours that are inside the cutoff up in their lanes. A thread's memory has the entries of the kept
/// rows first, in the room of one column, and then the staged values.
template <int columns, bool sends>
class KeptRows {
 public:
  PDSL_INLINE KeptRows(const abi::Edges& edges, const abi::NeighborList& list, const abi::RecordsToRead& pack,
                       const Self& self)
      : edges_(edges),
        offset_(list.slices[self.slice()].offset),
        memory_(reinterpret_cast<Real*>(edges.staged) + self.thread() * edges.most_rows * (1 + columns)),
        padding_(static_cast<std::uint32_t>(pack.pitch - abi::plane_width) + Entries{}) {}

  /// Takes the list's next row. No lane is ahead of the rows taken, so padding goes in before any neighbour does. One
  /// that is outside is written too: the lane's next one replaces it, or else it is past the lane's count.
  PDSL_INLINE void keep(const Row& row, Mask is_inside) {
    pad(taken_);
    scatter(entries(), next_, row.entries);
    if constexpr (sends) {
      const Int lags = (lane_numbers() + taken_ * width - next_) | ~is_inside;
      *reinterpret_cast<Entries*>(edges_.lags + offset_ + taken_ * width) = __builtin_convertvector(lags, Entries);
    }
    next_ += is_inside & width;
    ++taken_;
  }

  PDSL_INLINE void finish() {
    for (; taken_ % rows_in_bundle != 0; ++taken_) pad(taken_);
    for (int lane = 0; lane < width; ++lane) count_ = next_[lane] / width > count_ ? next_[lane] / width : count_;
  }

  PDSL_INLINE NearRows<columns> rows() const { return rows_up_to(count_); }
  PDSL_INLINE NearRows<columns> rows_before(const NearRows<columns>& row) const { return rows_up_to(row.index); }

 private:
  PDSL_INLINE std::uint32_t* entries() const { return reinterpret_cast<std::uint32_t*>(memory_); }
  PDSL_INLINE void pad(std::int64_t row) const { *reinterpret_cast<Entries*>(entries() + row * width) = padding_; }

  PDSL_INLINE NearRows<columns> rows_up_to(std::int64_t end) const {
    double* records = sends ? edges_.records + offset_ * abi::plane_width : nullptr;
    const Int counts = as_int(as_bits(next_) / width);
    return {{entries()}, 0, end, counts, memory_ + edges_.most_rows, records, edges_.pitch};
  }

  const abi::Edges& edges_;
  std::int64_t offset_;
  Real* memory_;
  Entries padding_;  ///< This points at a pack's last record.
  Int next_ = lane_numbers();
  std::int64_t taken_ = 0;
  std::int64_t count_ = 0;
};

}  // namespace pdsl::kernel
