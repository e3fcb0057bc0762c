#include "runtime-cpu/cpu_device.hpp"

#include <fmt/core.h>
#include <omp.h>
#include <pthread.h>

#include <cstring>
#include <mutex>

#include "runtime-cpu/counting.hpp"
#include "runtime-cpu/loops/loops.hpp"
#include "runtime-cpu/memory.hpp"

namespace pdsl::runtime {
namespace {

[[maybe_unused]] Sketch sketch_in(Buffer<float>& memory, const Neighbors& search) {
  const std::int64_t pitch = std::int64_t{search.record_count} + 16;  // a vector may be read from the last record on
  float* floats = memory.reserve(4 * pitch);
  return {{floats, floats + pitch, floats + 2 * pitch}, reinterpret_cast<std::int32_t*>(floats + 3 * pitch)};
}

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

class CpuDevice final : public Device {
 public:
  explicit CpuDevice(int threads) : threads_(threads > 0 ? threads : omp_get_max_threads()) {
    end_threads_before_forks();
    traits_.platform = "cpu";
    traits_.name = fmt::format("{} thread{}, portable vectors", threads_, threads_ == 1 ? "" : "s");
#ifdef __x86_64__
    has_avx2_ = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    const bool has_avx512 = has_avx2_ && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                            __builtin_cpu_supports("avx512vl");
    if (has_avx2_) {
      run_job_ = has_avx512 ? avx512::run_job : avx2::run_job;
      traits_.name.replace(traits_.name.find("portable"), std::string::npos, has_avx512 ? "AVX-512" : "AVX2");
    }
#endif
  }

  void* allocate(std::size_t bytes) override {
    ++counts_.allocations;
    return memory_.allocate(bytes);
  }
  void release(void* array) noexcept override { memory_.release(array); }

  void transfer(void* to, const void* from, std::size_t bytes) override {
    if (bytes > 0) std::memcpy(to, from, bytes);
  }
  void synchronise() override {}

  void launch(abi::Entry entry, abi::Launch launch, const abi::View* views, double cycles,
              bool /*has_loops*/) override {
    launch.team = team(cycles);
    entry(&launch, views);
  }

  // The scheduler looks at the control word after each kernel here, so no job comes after a halt.
  void run(const Job& job, std::int64_t count, Turn /*turn*/) override {
    const bool searches =
        std::holds_alternative<CountEntries<Neighbors>>(job) || std::holds_alternative<FillEntries<Neighbors>>(job);
    run_job_(job, count, team(count, searches ? 1000 : 6));
  }

  void sort(const Index* keys, std::int64_t count, std::int64_t bins, Index* order, Index* starts) override {
    counting_sort(keys, count, bins, order, starts, ranks_.reserve(count), team(count, 6));
  }
  void scan(std::int64_t* counts, std::int64_t count) override { exclusive_sums(counts, count, team(count, 2)); }

  std::optional<ListSize> list_neighbors([[maybe_unused]] const Neighbors& search, [[maybe_unused]] const Ell& list,
                                         [[maybe_unused]] std::int64_t room,
                                         [[maybe_unused]] Buffer<float>& sketch) override {
#ifdef __x86_64__
    // The module's own width says which instructions the user wants, and has been checked against the processor.
    if (has_avx2_ && list.width_bits >= 2 && suits_floats(search)) {
      return (list.width_bits == 3 ? avx512::list_neighbors : avx2::list_neighbors)(
          search, list, room, sketch_in(sketch, search), team(list.count, 200));
    }
#endif
    return std::nullopt;
  }

  bool misses_no_pair([[maybe_unused]] const Audit& audit, [[maybe_unused]] const Ell& list,
                      [[maybe_unused]] Buffer<float>& sketch) override {
#ifdef __x86_64__
    if (audit.search.dimension <= Grid::axes) {
      return (list.width_bits == 3 ? avx512::misses_no_pair : avx2::misses_no_pair)(
          audit, sketch_in(sketch, audit.search), team(list.count, 6));
    }
#endif
    return false;
  }

 private:
  /// All threads or one: OpenMP ends the threads that a smaller team leaves out, and has to start them again.
  int team(double cycles) const {
    constexpr double worth_waking = 4e4;
    return cycles > worth_waking ? threads_ : 1;
  }
  int team(std::int64_t count, double cycles_each) const { return team(static_cast<double>(count) * cycles_each); }

  int threads_;
  bool has_avx2_ = false;
  decltype(&portable::run_job) run_job_ = portable::run_job;
  Memory memory_;
  Buffer<Index> ranks_{*this};
};

}  // namespace

std::unique_ptr<Device> open_cpu(int threads) { return std::make_unique<CpuDevice>(threads); }

}  // namespace pdsl::runtime
