#pragma once
// What stands behind the stand-ins for Thrust, CUB and rocPRIM. Like theirs, it is queued, and it uses its scratch
// memory. It counts as many launches as NVIDIA's libraries make for sm_80.

#include <algorithm>
#include <utility>

#include "emulator.hpp"

namespace pdsl::emulator {

/// Called without scratch memory, this only says how much it needs.
template <class Key, class Value>
Status radix_sort(void* scratch, std::size_t& bytes, const Key* keys, Key* sorted_keys, const Value* values,
                  Value* sorted_values, std::size_t count, int /*first_bit*/, int end_bit, Stream* /*stream*/) {
  bytes = (count + 1) * sizeof(std::pair<Key, Value>);
  if (scratch == nullptr) return success;
  const auto sort = [=] {
    auto* pairs = static_cast<std::pair<Key, Value>*>(scratch);
    const std::uint64_t mask = (std::uint64_t{1} << end_bit) - 1;
    for (std::size_t at = 0; at < count; ++at) pairs[at] = {keys[at], values[at]};
    std::stable_sort(pairs, pairs + count,
                     [&](const auto& x, const auto& y) { return (x.first & mask) < (y.first & mask); });
    for (std::size_t at = 0; at < count; ++at) {
      sorted_keys[at] = pairs[at].first;
      sorted_values[at] = pairs[at].second;
    }
  };
  // Beyond what one block sorts, there is a kernel and a memset for each byte of the keys, and two more of each.
  constexpr std::size_t one_block = 4864;
  enqueue(task_of(sort), count <= one_block ? 1 : 2 * (2 + (end_bit + 7) / 8));
  return success;
}

/// The output may be the input.
template <class Value>
void enqueue_scan(const Value* from, Value* to, std::size_t count, Value start) {
  const auto scan = [=] {
    // The last input goes into no sum, and may be anything.
    Value sum = start;
    for (std::size_t at = 0; at < count; ++at) to[at] = std::exchange(sum, at + 1 < count ? sum + from[at] : 0);
  };
  enqueue(task_of(scan), 2);
}

}  // namespace pdsl::emulator
