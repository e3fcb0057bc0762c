#pragma once
// How a GPU kernel goes through the neighbours that are inside a neighborhood's cutoff. See abi::Edges. A centre has
// one thread, whose values lie a row of the slice apart, so that a warp reads whole lines.

#include "runtime-gpu/prelude/traversal.hpp"

namespace pdsl::kernel {

/// The rows that have been kept. Each has its entry, and then `columns` staged values. It stands for the row at hand.
template <int columns>
struct NearRows {
  static constexpr int row_size = (1 + columns) * slice_width;
  int index;
  int end;
  double* staged;
  double* records;
  std::int64_t pitch;

  PDSL_INLINE bool more() const { return index < end; }
  PDSL_INLINE void next() {
    ++index;
    staged += row_size;
  }
  PDSL_INLINE bool is_at(const NearRows& other) const { return index == other.index; }
  PDSL_INLINE Mask present() const { return true; }

  PDSL_INLINE Plane plane(const abi::RecordsToRead& pack, int /*entry*/, int plane) const {
    return *reinterpret_cast<const Plane*>(pack.data + plane * pack.pitch + as_int(staged[0]));
  }
  PDSL_INLINE Real recall(int column) const { return staged[(1 + column) * slice_width]; }
  PDSL_INLINE void stage(int column, Real value) const { staged[(1 + column) * slice_width] = value; }

  template <int size>
  PDSL_INLINE void send(const Vector<size>& fields) const {
    PDSL_UNROLL
    for (int first = 0; first < size; first += abi::plane_width) {
      Plane plane = {};
      PDSL_UNROLL
      for (int at = 0; at < abi::plane_width; ++at) plane.field[at] = first + at < size ? fields.part[first + at] : 0;
      reinterpret_cast<Plane*>(records + first / abi::plane_width * pitch)[std::int64_t{index} * slice_width] = plane;
    }
  }
};

/// Moves the neighbours that are inside the cutoff up in their lane. A thread past the last particle keeps none.
template <int columns, bool sends>
class KeptRows {
 public:
  PDSL_INLINE KeptRows(const abi::Edges& edges, const abi::NeighborList& list, const abi::RecordsToRead& /*pack*/,
                       const Self& self)
      : edges_(edges), exists_(self.exists()) {
    const std::int64_t offset = list.slices[self.slot() / slice_width].offset;
    first_edge_ = offset + self.slot() % slice_width;
    staged_ = edges.staged + offset * (1 + columns) + self.slot() % slice_width;
  }

  /// Takes the list's next row.
  template <class Row>
  PDSL_INLINE void keep(const Row& row, Mask is_inside) {
    if (!exists_) return;
    if constexpr (sends) {
      const auto lag = static_cast<std::uint32_t>((taken_ - count_) * slice_width);
      edges_.lags[first_edge_ + std::int64_t{taken_} * slice_width] = is_inside ? lag : abi::Edges::outside;
    }
    if (is_inside) staged_[std::int64_t{count_++} * NearRows<columns>::row_size] = as_real(Int{row.entry});
    ++taken_;
  }

  PDSL_INLINE NearRows<columns> rows() const { return rows_up_to(count_); }
  PDSL_INLINE NearRows<columns> rows_before(const NearRows<columns>& row) const { return rows_up_to(row.index); }

 private:
  PDSL_INLINE NearRows<columns> rows_up_to(int end) const {
    return {0, end, staged_, sends ? edges_.records + first_edge_ * abi::plane_width : nullptr, edges_.pitch};
  }

  const abi::Edges& edges_;
  bool exists_;
  std::int64_t first_edge_ = 0;
  double* staged_ = nullptr;
  int taken_ = 0;
  int count_ = 0;
};

}  // namespace pdsl::kernel
