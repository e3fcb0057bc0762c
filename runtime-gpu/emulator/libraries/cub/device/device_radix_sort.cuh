#pragma once

#include "../../algorithms.hpp"

namespace cub {

struct DeviceRadixSort {
  static constexpr auto SortPairs = pdsl::emulator::radix_sort<std::uint32_t, std::uint32_t>;
};

}  // namespace cub
