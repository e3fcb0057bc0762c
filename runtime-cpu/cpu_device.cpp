#include "runtime-cpu/cpu_device.hpp"

#include <fmt/format.h>
#include <omp.h>
#include <pthread.h>

#include <algorithm>
#include <cstring>
#include <mutex>
#include <sstream>

#include "runtime-core/state/machine_memory.hpp"
#include "runtime-cpu/counting.hpp"
#include "runtime-cpu/float_search.hpp"
#include "runtime-cpu/memory.hpp"
#include "runtime-cpu/processor.hpp"

namespace pdsl::runtime {
namespace {

/// A forked child has none of its parent's threads, and GCC's OpenMP would wait for them for ever. So they are ended
/// before a fork, and each process starts its own again. LLVM's OpenMP sees to this itself.
void end_threads_before_forks() {
#ifndef KMP_VERSION_MAJOR
  static std::once_flag once;
  std::call_once(once, [] {
    pthread_atfork([] { omp_pause_resource(omp_pause_soft, omp_get_initial_device()); }, nullptr, nullptr);
  });
#endif
}

/// One of the sets of instructions that the runtime's loops were compiled for.
struct InstructionSet {
  const char* name;
  std::vector<std::string> features;
  void (*run_job)(const Job& job, std::int64_t count, int team);
  void (*transform)(const Transform& request, int team);
  int slice_width;  ///< The vector loops make lists whose slices have this many lanes.
  std::optional<VectorLoops> vector_loops;

  bool is_usable() const { return std::ranges::all_of(features, processor_has); }
};

/// The best comes first, and the last runs anywhere.
const std::vector<InstructionSet>& instruction_sets() {
  static const std::vector<InstructionSet> all = {
#ifdef __x86_64__
      {"AVX-512",
       {"avx2", "fma", "bmi2", "avx512f", "avx512dq", "avx512vl", "avx512bw"},
       avx512::run_job,
       avx512::transform,
       8,
       VectorLoops{avx512::list_neighbors, avx512::misses_no_pair}},
      {"AVX2",
       {"avx2", "fma", "bmi2"},
       avx2::run_job,
       avx2::transform,
       4,
       VectorLoops{avx2::list_neighbors, avx2::misses_no_pair}},
#endif
#ifdef __aarch64__
      {"NEON",
       {},
       portable::run_job,
       portable::transform,
       2,
       VectorLoops{simd128::list_neighbors, simd128::misses_no_pair}},
#endif
      {"portable vectors", {}, portable::run_job, portable::transform, 2, std::nullopt},
  };
  return all;
}

/// The costs of a build were fitted to runs of Lennard-Jones and WCA fluids.
constexpr Tuning cpu_tuning = {
    .fewest_steps_ahead = 0,
    .most_steps_ahead = 0,
    .guesses_sizes = false,
    .reduction_fan = 128,  // Two million values then need three levels.
    .columns_at_once = 1,
    .entry_cost = {.for_any_body = 0, .for_each_cycle_of_row = 1.0 / 8},  // A row is quoted for eight lanes.
    .build_cost = {.for_each_particle = 400, .for_each_entry = 5, .idle_particles = 0, .particles_to_fill = 1}};

template <class... Jobs>
bool is_one_of(const Job& job) {
  return (std::holds_alternative<Jobs>(job) || ...);
}

double cycles_of_element(const Job& job) {
  if (is_one_of<CountEntries<Neighbors>, FillEntries<Neighbors>, CountEntries<NeighborsBySize>,
                FillEntries<NeighborsBySize>, SumOverTree<InverseDistance>, SumOverTree<FittedFunction>>(job)) {
    return cycles_of_plain_search;
  }
  const bool is_heavy = is_one_of<Interpolate<double>, Interpolate<float>, SolveModes<double>, SolveModes<float>,
                                  SolveClusters, Summarise, MarkSplits, DescribeNodes, LoadStates, AddUpEdges>(job);
  return is_heavy ? cycles_of_heavy_job : cycles_of_light_job;
}

class CpuDevice final : public Device {
 public:
  explicit CpuDevice(int threads)
      : threads_{threads > 0 ? threads : omp_get_max_threads()},
        best_(*std::ranges::find_if(instruction_sets(), &InstructionSet::is_usable)) {
    end_threads_before_forks();
    traits_.name = fmt::format("{} thread{}, {}", threads_.count, threads_.count == 1 ? "" : "s", best_.name);
    traits_.target = "cpu";
    traits_.tuning = cpu_tuning;
    traits_.tuning.tally_copies = threads_.count;
    traits_.tuning.audits_lists = true;
    traits_.tuning.staging_threads = threads_.count;
  }

  void* allocate(std::size_t bytes, Residence /*residence*/) override {
    ++counts_.allocations;
    return memory_.allocate(bytes);
  }
  void release(void* array) noexcept override { memory_.release(array); }
  std::size_t free_bytes() const override { return free_memory(); }

  void transfer(void* to, const void* from, std::size_t bytes) override {
    if (bytes > 0) std::memcpy(to, from, bytes);
  }
  void synchronise() override {}

  void check_instructions(const std::string& module_name, const std::string& instructions) const override {
    std::istringstream needed(instructions);
    for (std::string feature; needed >> feature;) {
      if (processor_has(feature)) continue;
      throw Failure(
          fmt::format("`{}` was built for a processor with {}, which this one lacks\nhelp: build it with --arch, such "
                      "as --arch x86-64-v3",
                      module_name, feature));
    }
  }

  void launch(const KernelCall& call) override {
    abi::Launch completed = call.launch;
    completed.team = threads_.team_for(call.cycles);
    call.start(completed);
  }

  // The host waits after every plan step here, so no job comes after a halt.
  void run(const Job& job, std::int64_t count, Guard /*guard*/) override {
    best_.run_job(job, count, threads_.team_for(count, cycles_of_element(job)));
  }

  void sort(const Index* keys, std::int64_t count, std::int64_t bins, Index* order, Index* starts) override {
    counting_sort(keys, count, bins, order, starts, ranks_.reserve(count),
                  threads_.team_for(count, cycles_of_light_job));
  }

  void bin(const Binning& binning) override {
    const std::int64_t count = binning.count + binning.more.used();
    std::visit([&](const auto& job) { run(job, count, {}); }, binning.find_keys);
    sort(binning.keys, count, binning.bins, binning.order, binning.starts);
  }

  void scan(std::int64_t* counts, std::int64_t count) override {
    exclusive_sums(counts, count, threads_.team_for(count, cycles_of_scan));
  }

  void transform(const Transform& request) override {
    best_.transform(request, threads_.team_for(request.count * request.rows * request.length, cycles_of_light_job));
  }

  /// The module's own width says which instructions the user wants.
  std::unique_ptr<NeighborSearch> make_neighbor_search(const abi::ListLayout& layout) override {
    for (const InstructionSet& set : instruction_sets()) {
      if (set.slice_width == layout.slice_width && set.vector_loops && set.is_usable()) {
        return std::make_unique<FloatSearch>(*this, layout, *set.vector_loops, threads_);
      }
    }
    return std::make_unique<NeighborSearch>(layout);
  }

 private:
  Threads threads_;
  const InstructionSet& best_;
  Memory memory_;
  Buffer<Index> ranks_{*this};
};

}  // namespace

std::unique_ptr<Device> open_cpu(int threads) { return std::make_unique<CpuDevice>(threads); }

}  // namespace pdsl::runtime
