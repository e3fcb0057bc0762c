#pragma once
// Where a simulation lives: a CPU's cores, or a GPU. The rest of the runtime knows a device by this interface alone.
// Where two devices want different things, each states what it wants in its Tuning.

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "runtime-core/device/jobs.hpp"

namespace pdsl::runtime {

/// A run cannot go on, through no fault in what the user gave.
struct Failure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// The simulation itself went wrong, as in a blow-up. The message is whole, with any place in the source.
struct Fault : Failure {
  using Failure::Failure;
};

/// Work that has a guard is skipped once a kernel with an earlier ticket has halted. See abi::Control.
struct Guard {
  abi::Control* control = nullptr;
  std::uint64_t ticket = 0;
};

/// Where memory lies. Jobs can reach that of the host too, and the host may read it once it has waited for them.
/// Memory that is fixed on the device never moves, as a network card needs.
enum class Residence { device, fixed_on_device, host };

/// What a list build costs, in the cycles that the costs of kernels are given in.
struct BuildCost {
  double for_each_particle;
  double for_each_entry;
  double idle_particles;  ///< The device waits for the host about as long as this many more particles would take.
  double
      particles_to_fill;  ///< Fewer particles than these leave a part of the device unused, and take as long as these.
};

/// What an entry of a list costs in each time step, in the same cycles.
struct EntryCost {
  double for_any_body;
  double for_each_cycle_of_row;  ///< This multiplies what the compiler quotes for a row of the loop.
};

struct Tuning {
  // The host queues between so many time steps before it waits. With none, it waits after every plan step.
  std::int64_t fewest_steps_ahead;
  std::int64_t most_steps_ahead;
  /// With this, a build of lists that have run out reads no size back. See sizes.hpp.
  bool guesses_sizes;
  std::int64_t reduction_fan;  ///< Each result of a level of a reduction takes so many values.
  int columns_at_once;         ///< A sort of particles moves so many columns in one job, and needs as many spares.
  EntryCost entry_cost;
  BuildCost build_cost;
  int tally_copies = 1;       ///< A histogram is filled in so many copies, so that threads seldom want the same word.
  bool audits_lists = false;  ///< Its searches may answer NeighborSearch::misses_no_pair with yes.
  int staging_threads =
      0;  ///< So many threads each stage one slice of a neighborhood. With none, all slices have room.
};

/// A kernel that the device starts by itself.
struct GpuKernel {
  const abi::GpuBinary* binaries;
  const char* name;  ///< This stays at its address for as long as the process lives.
  const abi::Argument* arguments;
  int argument_count;
};

/// A module's kernel, with all that it needs but what the device adds to the abi::Launch.
struct KernelCall {
  std::function<int(const abi::Launch&)> start;  ///< This gives the vendor's error code.
  GpuKernel on_gpu;                              ///< If this has binaries, it is used in place of `start`.
  abi::Launch launch;
  double cycles;  ///< One core would need roughly this many.
  bool has_particle_loops;
  std::int64_t lanes_in_all;  ///< A kernel may be launched in parts, and must then round as it does in one.
};

/// A sort by keys that a job works out, which lie in bins of a few elements each.
struct Binning {
  KeyJob find_keys;
  Index* keys;         ///< The job writes these.
  std::int64_t count;  ///< There are this many elements, and then as many as are used of `more`.
  Size more;
  std::int64_t bins;
  Index* order;
  Index* starts;
};

/// A batch of Fourier transforms, which are not normalised. It cannot be skipped after a halt, so it must write to
/// scratch memory alone. Modes are pairs of numbers.
///
/// With nodes, each of `count` real planes of `rows` by `length` goes to or from its `rows` by `length / 2 + 1` modes.
/// The way back may spoil the modes. Without nodes, each column of `length` by `count` modes is transformed in place.
struct Transform {
  bool is_backward;
  bool is_float;
  std::int64_t count;
  std::int64_t rows;
  std::int64_t length;
  void* nodes;
  void* modes;
};

class NeighborSearch;

/// Work runs in the order given, and may still be in flight when a call returns.
class Device {
 public:
  struct Traits {
    std::string name;
    std::string target;  ///< This is as in abi::Module.
    bool is_emulated = false;
    std::string architecture;  ///< Code for this architecture, such as sm_80, suits the device best. It may be empty.
    /// A GPU has the major version of CUDA or of HIP that its driver is for, such as 12.
    std::optional<int> driver_release;
    bool counts_launches = false;  ///< This is set if launches and waits cost enough to be worth reporting.
    Tuning tuning = {};
  };
  struct Counts {
    std::int64_t launches = 0;
    std::int64_t syncs = 0;
    std::int64_t allocations = 0;
  };

  Device() = default;
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;
  virtual ~Device() = default;

  const Traits& traits() const { return traits_; }
  const Counts& counts() const { return counts_; }

  virtual void* allocate(std::size_t bytes, Residence residence) = 0;
  virtual void release(void* memory) noexcept = 0;
  /// Gives how many bytes could still be allocated.
  virtual std::size_t free_bytes() const = 0;
  /// Copies to or from the host, after all earlier work.
  virtual void transfer(void* to, const void* from, std::size_t bytes) = 0;
  virtual void synchronise() = 0;
  /// Does some work with this as the thread's current device, which an MPI that reads its memory expects.
  virtual void as_current(const std::function<void()>& work) { work(); }

  /// Throws Failure unless this device can run code that needs `instructions`. The name is for the message.
  virtual void check_instructions(const std::string& module_name, const std::string& instructions) const = 0;
  /// Loads the first of a module's binaries that suits this device. Only a module for a GPU has any.
  virtual void load(const abi::GpuBinary* /*binaries*/) { throw InternalError("this device takes no binaries"); }
  virtual void launch(const KernelCall& call) = 0;

  virtual void run(const Job& job, std::int64_t count, Guard guard) = 0;
  void run(const Job& job, std::int64_t count) { run(job, count, {}); }
  /// Sorts stably. `order` gets the elements by key, and `starts`, of `bins` + 1 elements, where each key starts.
  virtual void sort(const Index* keys, std::int64_t count, std::int64_t bins, Index* order, Index* starts) = 0;
  /// Runs the job, and sorts in the same way.
  virtual void bin(const Binning& binning) = 0;
  /// Replaces counts by their exclusive sums, and puts the total after them.
  virtual void scan(std::int64_t* counts, std::int64_t count) = 0;
  /// The count must not be zero.
  virtual void transform(const Transform& request) = 0;

  /// Gives this device's way to fill one neighbour list of a layout.
  virtual std::unique_ptr<NeighborSearch> make_neighbor_search(const abi::ListLayout& layout) = 0;

 protected:
  Traits traits_;
  Counts counts_;
};

}  // namespace pdsl::runtime
