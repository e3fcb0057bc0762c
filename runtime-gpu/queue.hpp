#pragma once

#include "runtime-gpu/driver.hpp"
#include "runtime-gpu/prelude/vendor.hpp"

namespace pdsl::gpu {

using runtime::Buffer;
using runtime::Index;

constexpr int block_threads = abi::gpu_block_threads;

inline unsigned blocks_for(std::int64_t threads) {
  return static_cast<unsigned>((threads + block_threads - 1) / block_threads);
}

PDSL_INLINE bool is_halted(runtime::Guard guard) {
  return guard.control != nullptr && load_relaxed(&guard.control->halt) < guard.ticket;
}

/// Gives each element of a job a thread.
template <class Job>
__global__ void PDSL_LAUNCH_BOUNDS(1) run_job(const Job job, const std::int64_t count, const runtime::Guard guard) {
  if (thread_index() < count && !is_halted(guard)) job(thread_index());
}

/// The one stream on which all work of a simulation goes, in order. It counts what is put on it.
class Queue {
 public:
  Queue(int device, runtime::Device::Counts& counts) : device_(device), counts_(counts) {
    const Selection selection(device_);
    check(PDSL_API(StreamCreateWithFlags)(&stream_, PDSL_API(StreamNonBlocking)), "starting");
  }
  Queue(const Queue&) = delete;
  Queue& operator=(const Queue&) = delete;
  ~Queue() {
    clean_up([&] { static_cast<void>(PDSL_API(StreamDestroy)(stream_)); });
  }

  int device() const { return device_; }
  Stream stream() const { return stream_; }
  void count_launches(std::int64_t launches) { counts_.launches += launches; }

  template <class... Parameters>
  void start(void (*kernel)(Parameters...), unsigned blocks, Parameters... parameters) {
    if (blocks == 0) return;
    const Selection selection(device_);
    count_launches(1);
    void* pointers[] = {&parameters...};
#ifdef PDSL_EMULATED
    emulator::register_kernel(kernel);
#endif
    // This form of the call is the same in every version, and returns the launch's own error and no earlier one.
    const auto* address = reinterpret_cast<const void*>(kernel);
    check(PDSL_API(LaunchKernel)(address, dim3(blocks), dim3(block_threads), pointers, 0, stream_),
          "starting a kernel");
  }

  template <class Job>
  void run(const Job& job, std::int64_t count, runtime::Guard guard = {}) {
    start(run_job<Job>, blocks_for(count), job, count, guard);
  }

  void wait() {
    const Selection selection(device_);
    ++counts_.syncs;
    check(PDSL_API(StreamSynchronize)(stream_), "running");
  }

  /// Does work for a destructor, once the device is idle. It must be done even after a fault, and can report nothing.
  template <class Work>
  void clean_up(Work work) noexcept {
    try {
      const Selection selection(device_);
      static_cast<void>(PDSL_API(StreamSynchronize)(stream_));
      work();
    } catch (const std::exception&) {
      return;  // The driver is gone, and has taken everything with it.
    }
  }

 private:
  int device_;
  runtime::Device::Counts& counts_;
  Stream stream_ = nullptr;
};

}  // namespace pdsl::gpu
