// Device on a GPU. nvcc, hipcc and, for the emulator, the host's compiler each build this into a plug-in.

#include <map>

#include "device_version.hpp"
#include "runtime-core/device/neighbor_search.hpp"
#include "runtime-core/device/plugin.hpp"
#include "runtime-gpu/primitives.hpp"

namespace pdsl::gpu {
namespace {

using runtime::Buffer;
using runtime::Index;

template <class Job>
__global__ void __launch_bounds__(block_threads)
    run_job(const Job job, const std::int64_t count, const runtime::Guard guard) {
  const bool is_halted = guard.control != nullptr && guard.control->halt < guard.ticket;
  if (thread_index() < count && !is_halted) job(thread_index());
}

struct NumberKeys {
  const Index* keys;
  Pairs pairs;
  PDSL_ELEMENT void operator()(std::int64_t at) const {
    pairs.keys[at] = keys[at];
    pairs.values[at] = static_cast<Index>(at);
  }
};

/// Element i copies the ith of the order, and searches for the start of bin i.
struct FinishSort {
  Pairs sorted;
  std::int64_t count;
  std::int64_t bins;
  Index* order;
  Index* starts;
  PDSL_ELEMENT void operator()(std::int64_t at) const {
    if (at < count) order[at] = sorted.values[at];
    if (at > bins) return;
    std::int64_t low = 0;
    for (std::int64_t high = count; low < high;) {
      const std::int64_t middle = (low + high) / 2;
      if (sorted.keys[middle] < at) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    starts[at] = static_cast<Index>(low);
  }
};

struct StageCounts {
  const std::int64_t* from;
  std::int64_t count;
  std::int64_t* to;
  PDSL_ELEMENT void operator()(std::int64_t at) const { to[at] = at < count ? from[at] : 0; }
};

/// These are estimates from counts of launches and instructions, since no GPU has been timed.
runtime::Tuning gpu_tuning() {
  runtime::Tuning tuning{};
  tuning.fewest_steps_ahead = 4;  // One wait then costs little beside the steps.
  tuning.most_steps_ahead = 64;   // This bounds the launches that a halt wastes.
  tuning.interleaves_reductions = true;
  tuning.build_cost.for_each_particle = 900;
  tuning.build_cost.for_each_entry = 12;
  tuning.build_cost.idle_particles = 500;
  return tuning;
}

class GpuDevice final : public runtime::Device {
 public:
  explicit GpuDevice(int index) : index_(index) {
    Properties properties{};
    check(PDSL_API(GetDeviceProperties)(&properties, index), "being asked what it is");
    is_managed_ = properties.concurrentManagedAccess != 0 && migrates_pages(properties);
    // A quarter of the threads that a multiprocessor can hold are enough to hide its latencies.
    threads_to_fill_ = std::int64_t{512} * properties.multiProcessorCount;
    capacity_ = properties.totalGlobalMem;
    traits_.architecture = architecture_of(properties);
    traits_.name = "device " + std::to_string(index) + ", " + properties.name + ", " + traits_.architecture + ", " +
                   std::to_string(capacity_ >> 20) + (is_managed_ ? " MiB of managed memory" : " MiB of device memory");
    traits_.target = PDSL_TARGET;
    traits_.is_emulated = PDSL_IS_EMULATED;
    traits_.counts_launches = true;
    traits_.tuning = gpu_tuning();
    if (!runs_on(PDSL_ARCHITECTURE_LIST, traits_.architecture)) {
      throw runtime::Failure(traits_.name +
                             " cannot run a runtime built for " PDSL_ARCHITECTURE_LIST
                             "; configure the build with -DPDSL_GPU_ARCHITECTURES=" +
                             traits_.architecture);
    }
    select();
    Stream stream = nullptr;
    check(PDSL_API(StreamCreateWithFlags)(&stream, PDSL_API(StreamNonBlocking)), "starting");
    stream_.reset(stream);
  }

  void* allocate(std::size_t bytes) override {
    select();
    // Managed memory would rather thrash than run out.
    if (allocated_ + bytes > capacity_) check(out_of_memory, "allocating");
    void* memory = nullptr;
    check(is_managed_ ? PDSL_API(MallocManaged)(&memory, bytes, PDSL_API(MemAttachGlobal))
                      : PDSL_API(Malloc)(&memory, bytes),
          "allocating");
    allocated_ += sizes_[memory] = bytes;
    ++counts_.allocations;
    if (is_managed_) check(prefetch(memory, bytes, index_, stream()), "prefetching");
    return memory;
  }

  /// An error here stays with the device, and the next call reports it.
  void release(void* memory) noexcept override {
    ++counts_.syncs;
    allocated_ -= sizes_.extract(memory).mapped();
    if (PDSL_API(SetDevice)(index_) == PDSL_API(Success) &&
        PDSL_API(StreamSynchronize)(stream()) == PDSL_API(Success)) {
      static_cast<void>(PDSL_API(Free)(memory));
    }
  }

  /// The host copies even managed memory, since touching it would pull its pages off the device.
  void transfer(void* to, const void* from, std::size_t bytes) override {
    if (bytes == 0) return;
    select();
    check(PDSL_API(MemcpyAsync)(to, from, bytes, PDSL_API(MemcpyDefault), stream()), "copying");
    synchronise();
  }

  void synchronise() override {
    select();
    ++counts_.syncs;
    check(PDSL_API(StreamSynchronize)(stream()), "running");
  }

  void check_instructions(const std::string& module_name, const std::string& instructions) const override {
    if (runs_on(instructions, traits_.architecture)) return;
    throw runtime::Failure("`" + module_name + "` was built for the architecture " + instructions +
                           ", and this GPU is " + traits_.architecture + "\nhelp: build it with --arch " +
                           traits_.architecture);
  }

  void launch(const runtime::KernelCall& call) override {
    abi::Launch completed = call.launch;
    if (call.has_particle_loops) completed.team = team_for(completed.count);
    completed.stream = stream();
    select();
    ++counts_.launches;
    check(static_cast<Status>(call.start(completed)), "starting a kernel");
  }

  void run(const runtime::Job& job, std::int64_t count, runtime::Guard guard) override {
    std::visit([&](const auto& one) { start_job(one, count, guard); }, job);
  }

  void sort(const Index* keys, std::int64_t count, std::int64_t bins, Index* order, Index* starts) override {
    Index* scratch = sort_scratch_.reserve(4 * count);
    Pairs pairs{scratch, scratch + count};
    start_job(NumberKeys{keys, pairs}, count);
    if (count > 0) {
      pairs = sort_pairs(pairs, {scratch + 2 * count, scratch + 3 * count}, count, 64 - __builtin_clzll(bins), pool_,
                         stream());
      counts_.launches += launches_of_sort;
    }
    start_job(FinishSort{pairs, count, bins, order, starts}, runtime::greater(count, bins + 1));
  }

  void scan(std::int64_t* counts, std::int64_t count) override {
    start_job(StageCounts{counts, count, scan_scratch_.reserve(count + 1)}, count + 1);
    exclusive_sums(scan_scratch_.data(), counts, count + 1, pool_, stream());
    counts_.launches += launches_of_scan;
  }

  std::unique_ptr<runtime::NeighborSearch> make_neighbor_search(const abi::ListLayout& layout) override {
    return std::make_unique<runtime::NeighborSearch>(layout);
  }

 private:
  /// In a small system several threads divide a particle's rows, so that the GPU is filled.
  int team_for(std::int64_t particles) const {
    constexpr int largest_team = 8;  // With more, a thread would have too few rows to pay for joining the sums.
    int team = 1;
    while (team < largest_team && 2 * particles * team <= threads_to_fill_) team *= 2;
    return team;
  }

  struct DestroyStream {
    void operator()(Stream stream) const { static_cast<void>(PDSL_API(StreamDestroy)(stream)); }
  };

  Stream stream() const { return stream_.get(); }
  /// The current device belongs to the thread, and a simulation may move between threads.
  void select() const { check(PDSL_API(SetDevice)(index_), "being selected"); }

  template <class Job>
  void start_job(const Job& job, std::int64_t count, runtime::Guard guard = {}) {
    if (count == 0) return;
    select();
    ++counts_.launches;
    check(start(run_job<Job>, count, stream(), job, count, guard), "starting a kernel");
  }

  int index_;
  bool is_managed_ = false;
  std::int64_t threads_to_fill_ = 0;
  std::size_t capacity_ = 0;
  std::size_t allocated_ = 0;
  std::map<void*, std::size_t> sizes_;
  std::unique_ptr<std::remove_pointer_t<Stream>, DestroyStream> stream_;
  Pool pool_{*this};
  Buffer<Index> sort_scratch_{*this};
  Buffer<std::int64_t> scan_scratch_{*this};
};

int count_devices() {
  int count = 0;
  const Status status = PDSL_API(GetDeviceCount)(&count);
  // Some versions of ROCm call the lack of any device an invalid one.
  if (status == PDSL_API(ErrorInvalidDevice) || (status == PDSL_API(Success) && count == 0)) {
    throw runtime::Failure(no_device());
  }
  check(status, "being counted");
  return count;
}

runtime::Device* open_device(int index, [[maybe_unused]] int emulated_warp) {
#ifdef PDSL_EMULATED
  emulator::configure(emulated_warp);
#endif
  const int count = count_devices();
  if (index >= count) {
    throw runtime::Failure("there is no device " + std::to_string(index) + ": the " + std::to_string(count) +
                           " that are visible count from 0");
  }
  return new GpuDevice(index);
}

}  // namespace

extern "C" __attribute__((visibility("default"))) runtime::Plugin* pdsl_plugin() {
  static runtime::Plugin plugin = {PDSL_DEVICE_VERSION, count_devices, open_device};
  return &plugin;
}

}  // namespace pdsl::gpu
