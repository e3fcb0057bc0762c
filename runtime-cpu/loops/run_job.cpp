#include <omp.h>

#include "runtime-cpu/loops/loops.hpp"

namespace pdsl::runtime::PDSL_INSTRUCTIONS {
namespace {

/// A job's elements are independent. If `dimension` is given, the compiler can unroll their loops and vectorise this
/// one.
template <int dimension, class OneJob>
void run_range(OneJob job, std::int64_t first, std::int64_t end) {
  if constexpr (dimension > 0) job.dimension = dimension;
#ifndef __clang__
#pragma GCC ivdep
#endif
  for (std::int64_t at = first; at < end; ++at) {
    if constexpr (requires { job.scattered_input(at); }) {
      constexpr std::int64_t ahead = 32;
      __builtin_prefetch(job.scattered_input(lesser(at + ahead, end - 1)));
    }
    if constexpr (requires { job.shared_output(at); }) __builtin_prefetch(job.shared_output(at) + 256, 1);
    job(at);
  }
}

template <class OneJob>
__attribute__((noinline)) void run_share(const OneJob& job, std::int64_t first, std::int64_t end) {
  if constexpr (requires { job.dimension; }) {
    if (job.dimension == 1) return run_range<1>(job, first, end);
    if (job.dimension == 2) return run_range<2>(job, first, end);
    if (job.dimension == 3) return run_range<3>(job, first, end);
  }
  run_range<0>(job, first, end);
}

}  // namespace

void run_job(const Job& job, std::int64_t count, int team) {
  const auto share = [&](std::int64_t first, std::int64_t end) {
    std::visit([&](const auto& one) { run_share(one, first, end); }, job);
  };
  if (team == 1) return share(0, count);
#pragma omp parallel num_threads(team)
  share(count * omp_get_thread_num() / omp_get_num_threads(),
        count * (omp_get_thread_num() + 1) / omp_get_num_threads());
}

}  // namespace pdsl::runtime::PDSL_INSTRUCTIONS
