#pragma once
// Sort and scan: Thrust on CUDA, rocPRIM on HIP. Neither makes the host wait.

#include "runtime-gpu/api.hpp"

#ifdef PDSL_HIP
#include <rocprim/rocprim.hpp>
#else
#include <thrust/execution_policy.h>
#include <thrust/scan.h>
#include <thrust/sort.h>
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
  std::vector<runtime::Buffer<char>> blocks_;
  std::size_t in_use_ = 0;
};

struct Pairs {
  runtime::Index* keys;
  runtime::Index* values;
};

// The statistics count so many launches for a library call. A radix sort has four passes and a scan has one, and each
// has its set-up.
constexpr int launches_of_sort = 8;
constexpr int launches_of_scan = 2;

/// The sort is stable. The result is in `pairs` or in `spare`.
inline Pairs sort_pairs(Pairs pairs, [[maybe_unused]] Pairs spare, std::int64_t count, [[maybe_unused]] int key_bits,
                        Pool& pool, Stream stream) {
#ifdef PDSL_HIP
  std::size_t bytes = 0;
  const auto sort = [&](void* scratch) {
    return rocprim::radix_sort_pairs(scratch, bytes, pairs.keys, spare.keys, pairs.values, spare.values, count, 0,
                                     key_bits, stream);
  };
  check(sort(nullptr), "sizing a sort");
  check(sort(pool.fresh().allocate(static_cast<std::ptrdiff_t>(bytes))), "sorting");
  return spare;
#else
  thrust::stable_sort_by_key(thrust::cuda::par_nosync(pool.fresh()).on(stream), pairs.keys, pairs.keys + count,
                             pairs.values);
  return pairs;
#endif
}

inline void exclusive_sums(const std::int64_t* from, std::int64_t* to, std::int64_t count, Pool& pool, Stream stream) {
#ifdef PDSL_HIP
  std::size_t bytes = 0;
  constexpr std::int64_t start = 0;
  const auto scan = [&](void* scratch) {
    // NOLINTNEXTLINE(modernize-use-transparent-functors): older ROCm has no plus<>
    return rocprim::exclusive_scan(scratch, bytes, from, to, start, count, rocprim::plus<std::int64_t>(), stream);
  };
  check(scan(nullptr), "sizing a scan");
  check(scan(pool.fresh().allocate(static_cast<std::ptrdiff_t>(bytes))), "scanning");
#else
  thrust::exclusive_scan(thrust::cuda::par_nosync(pool.fresh()).on(stream), from, from + count, to, std::int64_t{0});
#endif
}

}  // namespace pdsl::gpu
