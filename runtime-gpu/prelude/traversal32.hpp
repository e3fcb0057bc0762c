#pragma once
// How a GPU kernel reads and writes packs of floats.

#include "runtime-gpu/prelude/traversal.hpp"
// This needs the vendor's qualifiers, so it comes second.
#include "runtime-core/prelude/operations32.hpp"

namespace pdsl::kernel {

template <int size, int planes>
using Bundle32 = Bundle<size, planes, Plane32>;

template <class Row>
PDSL_INLINE const Plane32& plane_of(const Row& row, const abi::RecordsToRead& /*pack*/, int plane) {
  return row.loaded[plane];
}

PDSL_INLINE Plane32 own_plane(const Self& self, const abi::NeighborList& list, const abi::RecordsToRead& pack,
                              int plane) {
  const auto* records =
      reinterpret_cast<const Plane32*>(reinterpret_cast<const float*>(pack.data) + plane * pack.pitch);
  return records[list.own_first + self.slot()];
}

/// Gives infinity if the row points at the pack's last record, and else zero.
template <class Row>
PDSL_INLINE Real32 padding_of(const Row& row, const abi::RecordsToRead& pack) {
  return row.entry == static_cast<std::uint32_t>(pack.pitch) - abi::plane_width ? as_real32(0x7F800000) : 0;
}

PDSL_INLINE void publish32(const Self& self, const abi::RecordsToWrite& pack, int plane, const Plane32& fields) {
  self.publish_as(pack, plane, fields);
}

PDSL_INLINE void fault_in_loop_if(const Self& self, Mask32 fails, int site, Int32 index = 0) {
  self.fault_in_loop_if(fails, site, index);
}

}  // namespace pdsl::kernel
