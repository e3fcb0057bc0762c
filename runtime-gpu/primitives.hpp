#pragma once
// Sort and scan from the vendors' libraries: Thrust and its CUB on CUDA, and rocPRIM on HIP. None makes the host wait.

#include "runtime-gpu/launch_tally.hpp"
#include "runtime-gpu/queue.hpp"

#ifdef PDSL_HIP
#include <rocprim/rocprim.hpp>
#else
#include <thrust/execution_policy.h>
#include <thrust/scan.h>

#include <cub/device/device_radix_sort.cuh>
#endif

namespace pdsl::gpu {

/// Scratch memory for the libraries, kept from call to call. All work is on one stream, so a block is free for the next
/// call as soon as this one is queued.
class Pool {
 public:
  using value_type = char;

  explicit Pool(runtime::Device& device) : device_(device) {}

  char* allocate(std::ptrdiff_t bytes) {
    if (in_use_ == blocks_.size()) blocks_.emplace_back(device_);
    return blocks_[in_use_++].reserve(bytes);
  }
  void deallocate(char* /*memory*/, std::size_t /*bytes*/) {}
  Pool& fresh() {
    in_use_ = 0;
    return *this;
  }

 private:
  runtime::Device& device_;
  std::vector<Buffer<char>> blocks_;
  std::size_t in_use_ = 0;
};

struct NumberElements {
  Index* numbers;
  PDSL_INLINE void operator()(std::int64_t at) const { numbers[at] = static_cast<Index>(at); }
};

/// Searches sorted keys for where a bin starts.
struct FindStarts {
  const Index* keys;
  std::int64_t count;
  Index* starts;
  PDSL_INLINE void operator()(std::int64_t bin) const {
    starts[bin] = static_cast<Index>(runtime::first_where(count, [&](std::int64_t at) { return keys[at] >= bin; }));
  }
};

class Primitives {
 public:
  Primitives(runtime::Device& device, Queue& queue)
      : queue_(queue), pool_(device), numbers_(device), sorted_keys_(device) {}

  /// Is as in Device. A key may also be `bins` itself, and such elements come last.
  void sort(const Index* keys, std::int64_t count, std::int64_t bins, Index* order, Index* starts) {
    Index* numbers = numbers_.reserve(count);
    Index* sorted_keys = sorted_keys_.reserve(count);
    queue_.run(NumberElements{numbers}, count);
    // Each pass of the sort takes eight bits, so it pays to say how few there are.
    const int key_bits = 64 - __builtin_clzll(bins | 1);
    const auto radix_sort = [&](void* scratch, std::size_t& bytes) {
#ifdef PDSL_HIP
      return rocprim::radix_sort_pairs(scratch, bytes, keys, sorted_keys, numbers, order, count, 0, key_bits,
                                       queue_.stream());
#else
      return cub::DeviceRadixSort::SortPairs(scratch, bytes, keys, sorted_keys, numbers, order,
                                             static_cast<Index>(count), 0, key_bits, queue_.stream());
#endif
    };
    if (count > 0) call_library([&] { with_scratch(radix_sort, "sorting"); });
    queue_.run(FindStarts{sorted_keys, count, starts}, bins + 1);
  }

  /// Is as in Device. What lies after the counts is read, but goes into no sum.
  void scan(std::int64_t* counts, std::int64_t count) {
    constexpr std::int64_t start = 0;
#ifdef PDSL_HIP
    const auto exclusive_scan = [&](void* scratch, std::size_t& bytes) {
      // NOLINTNEXTLINE(modernize-use-transparent-functors): older ROCm has no plus<>
      return rocprim::exclusive_scan(scratch, bytes, counts, counts, start, count + 1, rocprim::plus<std::int64_t>(),
                                     queue_.stream());
    };
    call_library([&] { with_scratch(exclusive_scan, "scanning"); });
#else
    call_library([&] {
      thrust::exclusive_scan(thrust::cuda::par_nosync(pool_.fresh()).on(queue_.stream()), counts, counts + count + 1,
                             counts, start);
    });
#endif
  }

 private:
  template <class Call>
  void call_library(Call call) {
    const Selection selection(queue_.device());
    // The libraries ask for the thread's last error, which may be left from any earlier call.
    static_cast<void>(PDSL_API(GetLastError)());
    const std::int64_t before = launches_of_thread();
    call();
    queue_.count_launches(launches_of_thread() - before);
  }

  /// Without scratch memory, an algorithm only says how much it needs.
  template <class Algorithm>
  void with_scratch(Algorithm algorithm, const char* doing) {
    std::size_t bytes = 0;
    check(algorithm(nullptr, bytes), doing);
    check(algorithm(pool_.fresh().allocate(static_cast<std::ptrdiff_t>(bytes)), bytes), doing);
  }

  Queue& queue_;
  Pool pool_;
  Buffer<Index> numbers_;
  Buffer<Index> sorted_keys_;
};

}  // namespace pdsl::gpu
