// However threads come and whatever their balance, each element of a range is given out once.

#include "runtime-cpu/prelude/work.hpp"

#include <omp.h>

#include "tests/support.hpp"

namespace pdsl::test {
namespace {

constexpr std::int64_t longest_chunk = 16;

/// Takes chunks until there are none, and counts the visits to each element.
void work_through(kernel::Work& work, int thread, std::vector<int>& visits) {
  kernel::Work::Worker worker(work, thread);
  for (kernel::Work::Range chunk = worker.take(); chunk.first < chunk.end; chunk = worker.take()) {
    for (std::int64_t at = chunk.first; at < chunk.end; ++at) __atomic_fetch_add(&visits.at(at), 1, __ATOMIC_RELAXED);
  }
}

TEST(Work, GivesOutEachElementOnce) {
  kernel::Work::LoadBalance balance;
  for (const int team : {1, 2, 3, kernel::Work::most_parts + 6, 2}) {
    for (const std::int64_t count : {0, 1, 2, 17, 1000, 4099}) {
      for (const int present : {team, 1, (team + 1) / 2}) {
        std::vector<int> visits(count);
        kernel::Work work(count, team, longest_chunk, balance);
#pragma omp parallel num_threads(present)
        work_through(work, omp_get_thread_num(), visits);
        EXPECT_EQ(visits, std::vector<int>(count, 1)) << present << " threads of " << team;
      }
    }
  }
}

TEST(Work, PartsFollowWhoDidTheWorkAndRecover) {
  constexpr std::int64_t count = 1000;
  kernel::Work::LoadBalance balance;
  const auto border_after_only = [&](int thread) {
    for (int launch = 0; launch < 200; ++launch) {
      std::vector<int> visits(count);
      kernel::Work work(count, 2, longest_chunk, balance);
      work_through(work, thread, visits);
      EXPECT_EQ(visits, std::vector<int>(count, 1));
    }
    kernel::Work work(count, 2, longest_chunk, balance);
    return kernel::Work::Worker(work, 1).start();
  };
  EXPECT_GT(border_after_only(0), count - 10);
  EXPECT_LT(border_after_only(1), 10);
}

}  // namespace
}  // namespace pdsl::test
