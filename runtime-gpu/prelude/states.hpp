#pragma once
// How a GPU kernel reads and writes the state of its row's pair or group, which has `words` of it.

#include "runtime-gpu/prelude/traversal.hpp"

namespace pdsl::kernel {

/// Gives the pair's first word. The others follow it a row apart.
template <int words, class Row>
PDSL_INLINE double* state_in_row(const Row& row, const abi::PairState& state) {
  const std::int64_t place = row.place - state.entries;
  return state.data + (place & -slice_width) * words + (place & (slice_width - 1));
}

template <int words, class Row>
PDSL_INLINE Real state_of(const Row& row, const abi::PairState& state, int word) {
  return state_in_row<words>(row, state)[word * slice_width];
}

template <int words, class Row>
PDSL_INLINE void store_state(const Self& self, const Row& row, const abi::PairState& state,
                             const Vector<words>& values) {
  if (!self.exists()) return;
  PDSL_UNROLL
  for (int word = 0; word < words; ++word) state_in_row<words>(row, state)[word * slice_width] = values.part[word];
}

template <int words, class Row>
PDSL_INLINE Real state_of(const Row& row, const abi::GroupState& state, int word) {
  return row.present() ? state.data[row.first_entry() * state.words_in_row + word] : 0;
}

template <int words, class Row>
PDSL_INLINE void store_state(const Self& self, const Row& row, const abi::GroupState& state,
                             const Vector<words>& values) {
  if (!self.exists() || !row.present()) return;
  PDSL_UNROLL
  for (int word = 0; word < words; ++word)
    state.data[row.first_entry() * state.words_in_row + word] = values.part[word];
}

}  // namespace pdsl::kernel
