#pragma once
// Called without scratch memory, each of these only says how much it needs.

#include <functional>

#include "../algorithms.hpp"

namespace rocprim {

using std::plus;

template <class Key, class Value>
pdsl::emulator::Status radix_sort_pairs(void* scratch, std::size_t& bytes, const Key* keys, Key* sorted_keys,
                                        const Value* values, Value* sorted_values, std::size_t count,
                                        unsigned /*first_bit*/, unsigned end_bit, pdsl::emulator::Stream* /*stream*/) {
  bytes = pdsl::emulator::sort_scratch_bytes<Key, Value>(count);
  if (scratch != nullptr) {
    pdsl::emulator::enqueue_sort(scratch, keys, sorted_keys, values, sorted_values, count, end_bit);
  }
  return pdsl::emulator::success;
}

template <class Value>
pdsl::emulator::Status exclusive_scan(void* scratch, std::size_t& bytes, const Value* from, Value* to, Value start,
                                      std::size_t count, plus<Value> /*add*/, pdsl::emulator::Stream* /*stream*/) {
  bytes = sizeof(Value);
  if (scratch != nullptr) pdsl::emulator::enqueue_scan(from, to, count, start);
  return pdsl::emulator::success;
}

}  // namespace rocprim
