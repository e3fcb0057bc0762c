#pragma once
// The pretended machine behind the stand-ins for CUDA's runtime and driver. Work is done at once, when it is queued.

#include <driver_types.h>

#include <fstream>
#include <mutex>

#include "tests/ptx/grid.hpp"

namespace pdsl::ptx {

/// Set by the variable PDSL_PTX, such as "sm=120 multiprocessors=8".
struct Traits {
  int sm = 80;
  int devices = 1;
  int multiprocessors = 108;
  int driver = 99990;                ///< This is the newest CUDA that the driver knows, such as 12040.
  int ptx = 999;                     ///< This is the newest PTX that the driver knows, such as 84.
  std::size_t free = 8'000'000'000;  ///< Other jobs have left this many bytes.
};
Traits traits();

/// A context belongs to a device. The driver keeps one of them, or none, as current for each thread.
struct Context {
  int device;
};
inline thread_local Context* current_context = nullptr;

/// The driver's and the runtime's errors have the same numbers, so this gives the runtime's.
class Machine {
 public:
  /// The machine is locked for as long as this lasts.
  struct Access {
    Machine* operator->() const { return machine; }
    std::unique_lock<std::mutex> lock;
    Machine* machine;
  };
  static Access access();

  /// Reads the best PTX of an image, which is PTX itself or a fat binary that is not compressed.
  cudaError_t load(const void* image, Program& program);
  cudaError_t launch(const Program& program, const Kernel& kernel, dim3 blocks, dim3 threads,
                     std::span<const std::byte> parameters, cudaStream_t stream);
  /// Gives an error unless work may be queued there by this thread.
  cudaError_t check_stream(cudaStream_t stream);
  /// Gives the host's address for bytes of the host or the device, or null if they cross the end of an allocation.
  std::byte* reach(const void* address, std::size_t bytes) const;

  /// Adds a line to the file that the variable PDSL_PTX_LOG names, if any.
  void log(const std::string& line);
  /// As on a real device, a kernel's fault stays for as long as the process lives.
  cudaError_t fail(const std::string& message);
  cudaError_t status() const { return failure_.empty() ? cudaSuccess : cudaErrorIllegalAddress; }
  const char* describe(cudaError_t error) const;

  GlobalMemory memory;

 private:
  std::string failure_;
  std::ofstream log_;
  std::string log_name_;
};

/// Lays out a kernel's parameters from a pointer to each.
std::vector<std::byte> gather_parameters(const Kernel& kernel, void** pointers);

}  // namespace pdsl::ptx

/// The vendor's headers leave this type open.
struct CUstream_st {
  int device;
};
