#pragma once
// What stands behind the stand-ins for Thrust and rocPRIM. Like theirs, it is queued, and it uses its scratch memory.

#include <algorithm>
#include <numeric>

#include "emulator.hpp"

namespace pdsl::emulator {

template <class Key, class Value>
std::size_t sort_scratch_bytes(std::size_t count) {
  return (count + 1) * sizeof(std::pair<Key, Value>);
}

template <class Key, class Value>
void enqueue_sort(void* scratch, const Key* keys, Key* sorted_keys, const Value* values, Value* sorted_values,
                  std::size_t count, unsigned key_bits) {
  enqueue(task_of([=] {
    auto* pairs = static_cast<std::pair<Key, Value>*>(scratch);
    const std::uint64_t mask = (std::uint64_t{1} << key_bits) - 1;
    for (std::size_t at = 0; at < count; ++at) pairs[at] = {keys[at], values[at]};
    std::stable_sort(pairs, pairs + count,
                     [&](const auto& x, const auto& y) { return (x.first & mask) < (y.first & mask); });
    for (std::size_t at = 0; at < count; ++at) {
      sorted_keys[at] = pairs[at].first;
      sorted_values[at] = pairs[at].second;
    }
  }));
}

template <class Value>
void enqueue_scan(const Value* from, Value* to, std::size_t count, Value start) {
  enqueue(task_of([=] { std::exclusive_scan(from, from + count, to, start); }));
}

}  // namespace pdsl::emulator
