#pragma once
// What the host's code sees of CUDA and HIP alike, under the names that PDSL_STAND_IN gives.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): the names are the vendors'

#include <cstdlib>
#include <map>
#include <string_view>
#include <tuple>
#include <vector>

#include "device_stand_in.hpp"

namespace pdsl::emulator {

/// A launch gives a kernel's address and no types. A vendor's compiler registers each kernel, and here the caller does.
struct Registered {
  std::size_t parameter_bytes;
  Task (*bind)(const void* kernel, void** pointers);
};
inline thread_local std::map<const void*, Registered> registered_kernels;

/// The parameters are copied at the launch, and the kernel runs later.
template <class... Parameters>
Task bind_parameters(const void* address, void** pointers) {
  const auto kernel = reinterpret_cast<void (*)(Parameters...)>(const_cast<void*>(address));
  const auto next = [&] { return *pointers++; };
  const std::tuple<Parameters...> parameters{*static_cast<Parameters*>(next())...};
  return task_of([kernel, parameters] { std::apply(kernel, parameters); });
}

template <class... Parameters>
void register_kernel(void (*kernel)(Parameters...)) {
  registered_kernels[reinterpret_cast<const void*>(kernel)] = {(sizeof(Parameters) + ... + 0),
                                                               bind_parameters<Parameters...>};
}

inline Status find_function(const Function** function, const Function* module, std::string_view name) {
  for (*function = module; (*function)->name != nullptr; ++*function) {
    if ((*function)->name == name) return success;
  }
  return not_found;
}

// These mark the settings of a launch whose parameters come in one buffer.
inline char buffer_follows = 0;
inline char size_follows = 0;

inline Status launch_function(const Function* function, unsigned blocks, unsigned threads, const Stream* stream,
                              void** settings) {
  const bool is_in_order = settings[0] == &buffer_follows && settings[2] == &size_follows && settings[4] == nullptr;
  if (!is_in_order || *static_cast<std::size_t*>(settings[3]) != function->parameter_bytes) return invalid_value;
  const auto* first = static_cast<const char*>(settings[1]);
  const std::vector<char> parameters(first, first + function->parameter_bytes);
  return launch_overlapping(stream, blocks, threads, parameters.size(),
                            task_of([=] { function->run(parameters.data()); }));
}

/// This is the latest managed memory of the thread, until it gets an advice.
static thread_local const void* without_advice = nullptr;

struct Properties {
  const char* name = "emulated on the CPU";
  const char* gcnArchName = traits().migration ? "gfx90a:xnack+" : "gfx90a:xnack-";
  int major = 8;
  int minor = 0;
  int multiProcessorCount = traits().multiprocessors;
  int managedMemory = traits().migration ? 1 : 0;
  int concurrentManagedAccess = traits().concurrent_access ? 1 : 0;
  std::size_t totalGlobalMem = std::size_t{16} << 30;
};

}  // namespace pdsl::emulator

using PDSL_STAND_IN(Error_t) = pdsl::emulator::Status;
using PDSL_STAND_IN(Stream_t) = pdsl::emulator::Stream*;
constexpr auto PDSL_STAND_IN(Success) = pdsl::emulator::success;
constexpr auto PDSL_STAND_IN(ErrorInsufficientDriver) = pdsl::emulator::no_driver;
constexpr auto PDSL_STAND_IN(ErrorNoDevice) = pdsl::emulator::no_device;
constexpr auto PDSL_STAND_IN(ErrorInvalidDevice) = pdsl::emulator::invalid_device;
constexpr auto PDSL_STAND_IN(ErrorInvalidDeviceFunction) = pdsl::emulator::invalid_function;
constexpr auto PDSL_STAND_IN(ErrorLaunchFailure) = pdsl::emulator::launch_failure;
constexpr auto PDSL_STAND_IN(ErrorIllegalAddress) = pdsl::emulator::never_reported;
constexpr unsigned PDSL_STAND_IN(StreamNonBlocking) = 1;
constexpr unsigned PDSL_STAND_IN(MemAttachGlobal) = 1;
constexpr int PDSL_STAND_IN(MemcpyDefault) = 4;

inline auto PDSL_STAND_IN(GetErrorString)(pdsl::emulator::Status status) { return describe(status); }
inline auto PDSL_STAND_IN(SetDevice)(int device) {
  return device == 0 ? pdsl::emulator::success : pdsl::emulator::invalid_device;
}
inline auto PDSL_STAND_IN(GetDeviceCount)(int* count) {
  *count = 1;
  const pdsl::emulator::Traits traits = pdsl::emulator::traits();
  return !traits.has_driver   ? pdsl::emulator::no_driver
         : !traits.has_device ? pdsl::emulator::no_device
                              : pdsl::emulator::success;
}
inline auto PDSL_STAND_IN(GetDeviceProperties)(pdsl::emulator::Properties* properties, int device) {
  *properties = {};
  return PDSL_STAND_IN(SetDevice)(device);
}
inline auto PDSL_STAND_IN(StreamCreateWithFlags)(pdsl::emulator::Stream** stream, unsigned /*flags*/) {
  *stream = pdsl::emulator::make_stream();
  return pdsl::emulator::success;
}
inline auto PDSL_STAND_IN(StreamSynchronize)(pdsl::emulator::Stream* /*stream*/) {
  return pdsl::emulator::synchronise();
}
inline auto PDSL_STAND_IN(StreamDestroy)(pdsl::emulator::Stream* stream) {
  delete stream;
  return pdsl::emulator::success;
}
inline auto PDSL_STAND_IN(Malloc)(void** memory, std::size_t bytes) {
  return pdsl::emulator::allocate(memory, bytes, pdsl::emulator::MemoryKind::device);
}
inline auto PDSL_STAND_IN(MallocManaged)(void** memory, std::size_t bytes, unsigned /*flags*/) {
  const auto status = allocate(memory, bytes, pdsl::emulator::MemoryKind::managed);
  if (status == pdsl::emulator::success) pdsl::emulator::without_advice = *memory;
  return status;
}
inline auto PDSL_STAND_IN(Free)(void* memory) { return pdsl::emulator::release(memory); }
inline auto PDSL_STAND_IN(MemPrefetchAsync)(const void* memory, std::size_t bytes, int /*device*/,
                                            pdsl::emulator::Stream* /*stream*/) {
  return pdsl::emulator::check_managed(memory, bytes);
}
inline auto PDSL_STAND_IN(MemGetInfo)(std::size_t* free, std::size_t* total) {
  *free = pdsl::emulator::free_memory();
  *total = pdsl::emulator::Properties().totalGlobalMem;
  return pdsl::emulator::success;
}
inline auto PDSL_STAND_IN(MemcpyAsync)(void* to, const void* from, std::size_t bytes, int /*kind*/,
                                       pdsl::emulator::Stream* stream) {
  return pdsl::emulator::copy(stream, to, from, bytes);
}
inline auto PDSL_STAND_IN(LaunchKernel)(const void* kernel, dim3 blocks, dim3 threads, void** pointers,
                                        std::size_t /*shared_bytes*/, pdsl::emulator::Stream* stream) {
  const pdsl::emulator::Registered& known = pdsl::emulator::registered_kernels.at(kernel);
  return launch_overlapping(stream, blocks.x, threads.x, known.parameter_bytes, known.bind(kernel, pointers));
}
/// Each call returns its own error, and none is kept for later.
inline auto PDSL_STAND_IN(GetLastError)() { return pdsl::emulator::success; }
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
