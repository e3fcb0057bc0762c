// The stand-in for the devices, streams and memory of CUDA's runtime. The signatures are checked against the real
// header. NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,performance-no-int-to-ptr): the header has
// the vendor's names, and an address of the device is only a number.

#pragma GCC visibility push(default)
#include <cuda_runtime_api.h>
#pragma GCC visibility pop

#include <cstring>

#include "tests/ptx/stand_in/machine.hpp"

using pdsl::ptx::current_context;
using pdsl::ptx::Machine;
using pdsl::ptx::traits;

namespace {

constexpr std::size_t total_memory = std::size_t{40} << 30;

std::size_t free_memory(const Machine::Access& machine) {
  return traits().free - std::min(traits().free, machine->memory.allocated());
}

cudaError_t allocate(void** memory, std::size_t bytes, bool is_managed) {
  const Machine::Access machine = Machine::access();
  if (current_context == nullptr) return machine->fail("memory was allocated with no device selected");
  // Managed memory does not run out. It moves pages back and forth, and the run crawls.
  if (bytes > (is_managed ? total_memory : free_memory(machine))) return cudaErrorMemoryAllocation;
  *memory = reinterpret_cast<void*>(machine->memory.allocate(bytes));
  machine->log("allocate");
  return machine->status();
}

}  // namespace

cudaError_t cudaDriverGetVersion(int* version) {
  *version = traits().driver;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceCount(int* count) {
  *count = traits().devices;
  return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
  static std::array<pdsl::ptx::Context, 4> contexts = {{{0}, {1}, {2}, {3}}};
  if (device < 0 || device >= traits().devices) return cudaErrorInvalidDevice;
  current_context = &contexts.at(device);
  return cudaSuccess;
}

cudaError_t cudaGetDevice(int* device) {
  *device = current_context != nullptr ? current_context->device : 0;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int /*device*/) {
  *properties = {};
  std::strcpy(properties->name, "PTX runner");
  properties->major = traits().sm / 10;
  properties->minor = traits().sm % 10;
  properties->multiProcessorCount = traits().multiprocessors;
  properties->managedMemory = properties->concurrentManagedAccess = 1;
  properties->totalGlobalMem = total_memory;
  return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int /*device*/) {
  const std::map<cudaDeviceAttr, int> known = {{cudaDevAttrMultiProcessorCount, traits().multiprocessors},
                                               {cudaDevAttrMaxGridDimX, 0x7FFFFFFF},
                                               {cudaDevAttrComputeCapabilityMajor, traits().sm / 10},
                                               {cudaDevAttrComputeCapabilityMinor, traits().sm % 10}};
  if (!known.contains(attribute)) return Machine::access()->fail("it lacks the attribute " + std::to_string(attribute));
  *value = known.at(attribute);
  return cudaSuccess;
}

cudaError_t cudaGetLastError() { return Machine::access()->status(); }
cudaError_t cudaPeekAtLastError() { return Machine::access()->status(); }
const char* cudaGetErrorString(cudaError_t error) { return Machine::access()->describe(error); }
const char* cudaGetErrorName(cudaError_t /*error*/) { return "error"; }

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned /*flags*/) {
  *stream = new CUstream_st;
  return cudaGetDevice(&(*stream)->device);
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  delete stream;
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  const Machine::Access machine = Machine::access();
  machine->log("sync");
  return machine->check_stream(stream);
}

cudaError_t cudaDeviceSynchronize() { return Machine::access()->fail("the host waited for the whole device"); }

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  *free = free_memory(Machine::access());
  *total = total_memory;
  return cudaSuccess;
}

cudaError_t cudaMalloc(void** memory, std::size_t bytes) { return allocate(memory, bytes, false); }
cudaError_t cudaMallocManaged(void** memory, std::size_t bytes, unsigned /*flags*/) {
  return allocate(memory, bytes, true);
}
cudaError_t cudaHostAlloc(void** memory, std::size_t bytes, unsigned /*flags*/) {
  *memory = Machine::access()->memory.allocate_pinned(bytes);
  return cudaSuccess;
}

cudaError_t cudaFree(void* memory) {
  const bool was_there = Machine::access()->memory.release(reinterpret_cast<std::uint64_t>(memory));
  return was_there ? cudaSuccess : Machine::access()->fail("what was freed had not been allocated");
}
cudaError_t cudaFreeHost(void* memory) { return cudaFree(memory); }

#if CUDART_VERSION >= 13000
cudaError_t cudaMemPrefetchAsync(const void* memory, std::size_t bytes, cudaMemLocation /*to*/, unsigned /*flags*/,
                                 cudaStream_t stream) {
#else
cudaError_t cudaMemPrefetchAsync(const void* memory, std::size_t bytes, int /*device*/, cudaStream_t stream) {
#endif
  const Machine::Access machine = Machine::access();
  return machine->reach(memory, bytes) == nullptr ? cudaErrorInvalidValue : machine->check_stream(stream);
}

cudaError_t cudaMemsetAsync(void* memory, int value, std::size_t bytes, cudaStream_t stream) {
  const Machine::Access machine = Machine::access();
  std::byte* place = machine->reach(memory, bytes);
  if (place == nullptr) return cudaErrorInvalidValue;
  std::memset(place, value, bytes);
  machine->log("memset");
  return machine->check_stream(stream);
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind /*kind*/,
                            cudaStream_t stream) {
  const Machine::Access machine = Machine::access();
  std::byte* target = machine->reach(to, bytes);
  const std::byte* source = machine->reach(from, bytes);
  if (target == nullptr || source == nullptr) return cudaErrorInvalidValue;
  std::memcpy(target, source, bytes);
  machine->log("copy");
  return machine->check_stream(stream);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name,performance-no-int-to-ptr)
