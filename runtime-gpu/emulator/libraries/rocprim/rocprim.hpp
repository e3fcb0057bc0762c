#pragma once

#include <functional>

#include "../algorithms.hpp"

namespace rocprim {

using std::plus;

constexpr auto radix_sort_pairs = pdsl::emulator::radix_sort<std::uint32_t, std::uint32_t>;

/// Called without scratch memory, this only says how much it needs.
template <class Value>
pdsl::emulator::Status exclusive_scan(void* scratch, std::size_t& bytes, const Value* from, Value* to, Value start,
                                      std::size_t count, plus<Value> /*add*/, pdsl::emulator::Stream* /*stream*/) {
  bytes = sizeof(Value);
  if (scratch != nullptr) pdsl::emulator::enqueue_scan(from, to, count, start);
  return pdsl::emulator::success;
}

}  // namespace rocprim
