#include "runtime-cpu/counting.hpp"

#include <omp.h>

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

namespace pdsl::runtime {
namespace {

std::pair<std::int64_t, std::int64_t> own_part(std::int64_t count) {
  return {count * omp_get_thread_num() / omp_get_num_threads(),
          count * (omp_get_thread_num() + 1) / omp_get_num_threads()};
}

/// Every thread of a team brings its total, and gets the sum of the earlier threads' totals.
std::int64_t sum_of_earlier(std::int64_t total, std::vector<std::int64_t>& totals) {
  totals[omp_get_thread_num()] = total;
#pragma omp barrier
  return std::accumulate(totals.begin(), totals.begin() + omp_get_thread_num(), std::int64_t{0});
}

/// Makes an exclusive scan, four at a time, since one at a time is a quarter of a sort.
void replace_by_sums(Index* counts, std::int64_t count, Index start) {
  using Four [[gnu::aligned(sizeof(Index))]] = Index __attribute__((vector_size(4 * sizeof(Index))));
  static_assert(alignof(Four) == alignof(Index), "a thread's counts start anywhere");
  Four before = start + Four{};
  std::int64_t at = 0;
  for (; at + 4 <= count; at += 4) {
    Four& four = *reinterpret_cast<Four*>(counts + at);
    Four sums = four + __builtin_shufflevector(Four{}, four, 3, 4, 5, 6);
    sums += __builtin_shufflevector(Four{}, sums, 2, 3, 4, 5);
    four = before + (sums - four);
    before += __builtin_shufflevector(sums, sums, 3, 3, 3, 3);
  }
  std::exclusive_scan(counts + at, counts + count, counts + at, before[0]);
}

}  // namespace

// Each thread counts for a range of bins, so none writes where another does. The keys are nearly in order already,
// which lets it skip most chunks of them by their least and greatest.
void counting_sort(const Index* keys, std::int64_t count, std::int64_t bins, Index* order, Index* starts, Index* ranks,
                   int team) {
  constexpr std::int64_t chunk = 256;  // So many keys are 1 KiB, beside which the test of a chunk costs little.
  const std::int64_t chunks = (count + chunk - 1) / chunk;
  std::vector<std::pair<Index, Index>> ranges(chunks, {0, ~Index{0}});
  std::vector<std::int64_t> totals(team);
  starts[bins] = static_cast<Index>(count);
#pragma omp parallel num_threads(team) if (team > 1)
  {
    if (team > 1) {
#pragma omp for schedule(static)
      for (std::int64_t index = 0; index < chunks; ++index) {
        Index least = ~Index{0};
        Index greatest = 0;
        for (std::int64_t at = index * chunk; at < std::min(count, (index + 1) * chunk); ++at) {
          least = std::min(least, keys[at]);
          greatest = std::max(greatest, keys[at]);
        }
        ranges[index] = {least, greatest};
      }
    }
    const auto [first, end] = own_part(bins);
    std::fill(starts + first, starts + end, 0);
    std::int64_t total = 0;
    for (std::int64_t index = 0; index < chunks; ++index) {
      if (ranges[index].second < first || ranges[index].first >= end) continue;
      for (std::int64_t at = index * chunk, last = std::min(count, at + chunk); at < last; ++at) {
        if (keys[at] < first || keys[at] >= end) continue;
        ranks[at] = starts[keys[at]]++;
        ++total;
      }
    }
    replace_by_sums(starts + first, end - first, static_cast<Index>(sum_of_earlier(total, totals)));
#pragma omp barrier
#pragma omp for schedule(static) nowait
    for (std::int64_t at = 0; at < count; ++at) order[starts[keys[at]] + ranks[at]] = static_cast<Index>(at);
  }
}

void exclusive_sums(std::int64_t* counts, std::int64_t count, int team) {
  std::vector<std::int64_t> totals(team);
  counts[count] = 0;
#pragma omp parallel num_threads(team) if (team > 1)
  {
    const auto [first, end] = own_part(count + 1);
    const std::int64_t total = team > 1 ? std::reduce(counts + first, counts + end) : 0;
    std::exclusive_scan(counts + first, counts + end, counts + first, sum_of_earlier(total, totals));
  }
}

}  // namespace pdsl::runtime
