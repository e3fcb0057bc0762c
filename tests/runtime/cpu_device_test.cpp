// The CPU's own memory and sort, against what a Device promises.

#include "runtime-cpu/cpu_device.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <random>

#include "runtime-cpu/memory.hpp"
#include "tests/support.hpp"

namespace pdsl::test {
namespace {

TEST(CpuMemory, ArraysNeverOverlapAsTheyComeAndGo) {
  runtime::Memory memory;
  std::map<char*, std::size_t> arrays;
  std::mt19937 random(1);
  for (int turn = 0; turn < 2000; ++turn) {
    if (arrays.size() > 80) {  // more than the shared pages hold
      const auto gone = std::next(arrays.begin(), static_cast<std::ptrdiff_t>(random() % arrays.size()));
      memory.release(gone->first);
      arrays.erase(gone);
    }
    const std::size_t bytes = 1 + random() % (std::size_t{1} << (16 + turn % 8));
    const auto [array, is_new] = arrays.emplace(static_cast<char*>(memory.allocate(bytes)), bytes);
    ASSERT_TRUE(is_new);
    ASSERT_EQ(reinterpret_cast<std::uintptr_t>(array->first) % 64, 0U);
    ASSERT_EQ(std::ranges::adjacent_find(
                  arrays, [](const auto& one, const auto& next) { return one.first + one.second > next.first; }),
              arrays.end());
  }
}

TEST(CpuMemory, UsesAGapAgain) {
  runtime::Memory memory;
  constexpr std::size_t bytes = 300000;
  void* first = memory.allocate(bytes);
  memory.allocate(bytes);
  memory.release(first);
  EXPECT_EQ(memory.allocate(bytes), first);
}

TEST(CpuDevice, SortsStablyOnAnyNumberOfThreads) {
  using Indices = std::vector<runtime::Index>;
  std::mt19937 random(1);
  for (const int threads : {1, 2, 5}) {
    for (const auto& [count, bins] : {std::pair{0, 7}, {9, 1}, {9000, 3}, {9001, 1023}, {9002, 40001}}) {
      Indices keys(count);
      for (runtime::Index& key : keys) key = random() % bins;
      std::sort(keys.begin(), keys.begin() + count / 2);
      Indices expected(count);
      std::iota(expected.begin(), expected.end(), 0);
      std::ranges::stable_sort(expected, {}, [&](runtime::Index at) { return keys[at]; });
      Indices expected_starts(bins + 1);
      for (const runtime::Index key : keys) ++expected_starts[key + 1];
      std::partial_sum(expected_starts.begin(), expected_starts.end(), expected_starts.begin());

      Indices order(count);
      Indices starts(bins + 1, 99);
      runtime::open_cpu(threads)->sort(keys.data(), count, bins, order.data(), starts.data());
      EXPECT_EQ(order, expected) << threads << " threads, " << bins << " bins";
      EXPECT_EQ(starts, expected_starts) << threads << " threads, " << bins << " bins";
    }
  }
}

}  // namespace
}  // namespace pdsl::test
