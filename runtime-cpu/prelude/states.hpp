#pragma once
// How a CPU kernel reads and writes the state of its row's pairs or groups, each of which has `words` of it.

#include "runtime-cpu/prelude/rows.hpp"

namespace pdsl::kernel {

template <int words>
PDSL_INLINE Real* state_in_row(const Row& row, const abi::PairState& state) {
  return reinterpret_cast<Real*>(state.data + (row.entries - state.entries) * words);
}

template <int words>
PDSL_INLINE Real state_of(const Row& row, const abi::PairState& state, int word) {
  constexpr int rows_ahead = 32;  // This is about three slices of a packing of spheres.
  __builtin_prefetch(state_in_row<words>(row, state) + rows_ahead * words + word, for_writing);
  return state_in_row<words>(row, state)[word];
}

template <int words>
PDSL_INLINE void store_state(const Self& /*self*/, const Row& row, const abi::PairState& state,
                             const Vector<words>& values) {
  PDSL_UNROLL
  for (int word = 0; word < words; ++word) state_in_row<words>(row, state)[word] = values.part[word];
}

/// A lane with no group reads zeros, and not the words of a group that another thread may be writing.
template <int words>
PDSL_INLINE Real state_of(const Row& row, const abi::GroupState& state, int word) {
  return each_lane([&](int lane) {
    return row.entries[lane] == abi::no_group ? 0 : state.data[row.entries[lane] * state.words_in_row + word];
  });
}

template <int words>
PDSL_INLINE void store_state(const Self& /*self*/, const Row& row, const abi::GroupState& state,
                             const Vector<words>& values) {
  for (int lane = 0; lane < width; ++lane) {
    if (row.entries[lane] == abi::no_group) continue;
    double* of_group = state.data + row.entries[lane] * state.words_in_row;
    for (int word = 0; word < words; ++word) of_group[word] = values.part[word][lane];
  }
}

}  // namespace pdsl::kernel
