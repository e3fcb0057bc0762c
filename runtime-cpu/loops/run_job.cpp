#include <omp.h>

#include "runtime-cpu/loops/loops.hpp"
#include "runtime-cpu/loops/mesh_points.hpp"

namespace pdsl::runtime::PDSL_INSTRUCTIONS {
namespace {

/// A job's elements are independent. If the length of their short loop is given, the compiler can unroll that
/// and vectorise this one.
template <int length, class OneJob>
void run_range(OneJob job, std::int64_t first, std::int64_t end) {
  if constexpr (length > 0) job.*OneJob::short_loop = length;
#ifndef __clang__
#pragma GCC ivdep
#endif
  for (std::int64_t at = first; at < end; ++at) {
    if constexpr (requires { job.scattered_input(at); }) {
      constexpr std::int64_t ahead = 32;  // So many elements take about as long as one miss of the cache.
      __builtin_prefetch(job.scattered_input(lesser(at + ahead, end - 1)));
    }
    job(at);
  }
}

using DoubleRecord [[gnu::aligned(8)]] = double __attribute__((vector_size(8 * abi::plane_width)));
static_assert(alignof(DoubleRecord) == alignof(double), "a row of shifts starts at any number");

/// Does what FillGhosts does, with a record in a vector. Fields that are no coordinates may be any bits, and pass as
/// such.
__attribute__((noinline)) void run_part(FillGhosts job, std::int64_t first, std::int64_t end) {
  using Fields = std::int64_t __attribute__((vector_size(8 * abi::plane_width)));
  constexpr std::int64_t ahead = Buffer<Ghost>::margin;
  const std::int64_t last = lesser(end, job.ghost_count.used());
  for (int plane = 0; plane < job.planes; ++plane) {
    const int axis = plane * abi::plane_width;
    const Fields is_coordinate = Fields{0, 1, 2, 3} + axis < job.dimension;
    const double* shifts = job.shifts + lesser(axis, job.dimension);  // The last row runs into the margin.
    auto* records = reinterpret_cast<DoubleRecord*>(job.pack + plane * job.pitch);
    DoubleRecord* to = records + job.real_count;
    for (std::int64_t at = first; at < last; ++at) {
      __builtin_prefetch(records + job.ghosts[at + ahead].source);
      // Other cores have been reading this line, so it is claimed early.
      __builtin_prefetch(to + at + 2 * ahead, 1);
      const Ghost ghost = job.ghosts[at];
      const DoubleRecord source = records[ghost.source];
      const DoubleRecord shift =
          *reinterpret_cast<const DoubleRecord*>(shifts + std::int64_t{ghost.shift} * job.dimension);
      const DoubleRecord moved =
          DoubleRecord(Fields(source) & is_coordinate) + DoubleRecord(Fields(shift) & is_coordinate);
      to[at] = DoubleRecord(Fields(moved) | (Fields(source) & ~is_coordinate));
    }
  }
  for (std::int64_t at = greater(first, last); at < end; ++at) job(at);
}

__attribute__((noinline)) void run_part(FillFloatGhosts job, std::int64_t first, std::int64_t end) {
  using FloatRecord = std::uint32_t __attribute__((vector_size(4 * abi::plane_width)));
  constexpr std::int64_t ahead = Buffer<Ghost>::margin;
  const std::int64_t last = lesser(end, job.ghost_count.used());
  for (int plane = 0; plane < job.planes; ++plane) {
    auto* records = reinterpret_cast<FloatRecord*>(job.pack) + plane * job.records;
    const auto* shifts = reinterpret_cast<const FloatRecord*>(job.shifts) + plane;
    FloatRecord* to = records + job.real_count;
    for (std::int64_t at = first; at < last; ++at) {
      __builtin_prefetch(records + job.ghosts[at + ahead].source);
      __builtin_prefetch(to + at + 4 * ahead, 1);
      const Ghost ghost = job.ghosts[at];
      to[at] = records[ghost.source] + shifts[std::int64_t{ghost.shift} * job.planes];
    }
  }
  for (std::int64_t at = greater(first, last); at < end; ++at) job(at);
}

/// Does what AddUpEdges does, with a record in a vector. An edge's record takes two loads in a row that miss the cache,
/// so each is begun some edges ahead.
__attribute__((noinline)) void run_part(AddUpEdges job, std::int64_t first, std::int64_t end) {
  constexpr Index ahead = 24;
  if (first == end) return;
  const Index last = job.starts[end] - 1;
  for (int field = 0; field < job.fields; field += abi::plane_width) {
    const auto* records = reinterpret_cast<const DoubleRecord*>(job.records + field / abi::plane_width * job.pitch);
    for (std::int64_t at = first; at < end; ++at) {
      DoubleRecord sum = {};
      for (Index next = job.starts[at]; next < job.starts[at + 1]; ++next) {
        __builtin_prefetch(job.lags + job.edges[lesser(next + 2 * ahead, last)]);
        __builtin_prefetch(records + job.record_of(lesser(next + ahead, last)));
        sum += records[job.record_of(next)];
      }
      for (int part = 0; part < lesser(abi::plane_width, job.fields - field); ++part) {
        job.to.item(at)[job.to.offset_of(field + part)] = sum[part];
      }
    }
  }
}

template <class OneJob>
__attribute__((noinline)) void run_part(const OneJob& job, std::int64_t first, std::int64_t end) {
  if constexpr (requires { OneJob::short_loop; }) {
    if (job.*OneJob::short_loop == 1) return run_range<1>(job, first, end);
    if (job.*OneJob::short_loop == 2) return run_range<2>(job, first, end);
    if (job.*OneJob::short_loop == 3) return run_range<3>(job, first, end);
  }
  run_range<0>(job, first, end);
}

/// A thread takes the planes that start in its range.
template <class Real>
__attribute__((noinline)) void run_part(const Spread<Real>& job, std::int64_t first, std::int64_t end) {
  const auto plane_from = [&](std::int64_t node) {
    return job.shape.first_plane + static_cast<int>((node + job.shape.plane_size() - 1) / job.shape.plane_size());
  };
  const auto by_planes = [&]<int order>() { spread_planes<order>(job, plane_from(first), plane_from(end)); };
  if (!with_order_of(job.shape, by_planes)) run_range<0>(job, first, end);
}

template <class Real>
__attribute__((noinline)) void run_part(const Interpolate<Real>& job, std::int64_t first, std::int64_t end) {
  const auto by_rows = [&]<int order>() { interpolate_points<order>(job, first, end); };
  if (!with_order_of(job.shape, by_rows)) run_range<0>(job, first, end);
}

/// To find a cluster's records takes three loads in a row, so each is begun some clusters ahead.
__attribute__((noinline)) void run_part(const SolveClusters& given, std::int64_t first, std::int64_t end) {
  const SolveClusters job = given;
  const auto cluster_at = [&](std::int64_t at) { return job.clusters + job.order[lesser(at, end - 1)]; };
  for (std::int64_t at = first; at < end; ++at) {
    __builtin_prefetch(cluster_at(at + 8));
    const RodCluster& coming = *cluster_at(at + 4);
    for (int rod = 0; rod < coming.count; ++rod) {
      __builtin_prefetch(job.records.record_of + 2 * std::int64_t{coming.rods[rod]});
    }
    job(at);
  }
}

/// Walks differ much in length. So a thread has no range of its own, and takes a few bunches at a time.
template <class Function>
__attribute__((noinline)) void run_bunches(const SumOverTree<Function> job, std::int64_t count, int team) {
  constexpr std::int64_t at_a_time = std::int64_t{4} * Bunch::size;
  std::int64_t taken = 0;
  const auto take_next = [&] { return __atomic_fetch_add(&taken, at_a_time, __ATOMIC_RELAXED); };
#pragma omp parallel num_threads(team) if (team > 1)
  for (std::int64_t first = take_next(); first < count; first = take_next()) {
    const std::int64_t end = lesser(first + at_a_time, count);
    for (std::int64_t at = first; at < end; at += Bunch::size) job.template take<Bunch::size>(at);
  }
}

// A job that has several parts only to save launches goes part by part, so that each is vectorised on its own.

template <class First, class Second>
void run_part(const Fused<First, Second>& job, std::int64_t first, std::int64_t end) {
  run_part(job.first, first, end);
  run_part(job.second, first, end);
}

void run_part(const CopyColumns& job, std::int64_t first, std::int64_t end) {
  for (int copy = 0; copy < job.count; ++copy) run_part(job.copies[copy], first, end);
}

}  // namespace

void run_job(const Job& job, std::int64_t count, int team) {
  if (const auto* sum = std::get_if<SumOverTree<InverseDistance>>(&job)) return run_bunches(*sum, count, team);
  if (const auto* sum = std::get_if<SumOverTree<FittedFunction>>(&job)) return run_bunches(*sum, count, team);
  const auto part = [&](std::int64_t first, std::int64_t end) {
    std::visit([&](const auto& one) { run_part(one, first, end); }, job);
  };
  if (team == 1) return part(0, count);
#pragma omp parallel num_threads(team)
  part(count * omp_get_thread_num() / omp_get_num_threads(),
       count * (omp_get_thread_num() + 1) / omp_get_num_threads());
}

}  // namespace pdsl::runtime::PDSL_INSTRUCTIONS
