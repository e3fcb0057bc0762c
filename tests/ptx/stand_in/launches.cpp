// The stand-in for the part of CUDA's runtime that nvcc's own host code calls, to register and to launch kernels.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-inconsistent-declaration-parameter-name): the names are the
// vendor's.

#pragma GCC visibility push(default)
#include <cuda_runtime_api.h>
#include <fatbinary_section.h>
#pragma GCC visibility pop

#include "tests/ptx/stand_in/machine.hpp"

namespace {

using pdsl::ptx::Machine;

/// It is read when its first kernel is needed.
struct FatBinary {
  const void* image;
  std::optional<pdsl::ptx::Program> program = {};
};

struct Registered {
  FatBinary* binary;
  std::string name;
};

/// A kernel is known by the address of its stub on the host.
std::map<const void*, Registered>& registry() {
  static auto* const kernels = new std::map<const void*, Registered>;
  return *kernels;
}

/// What stood between <<< and >>>.
struct Configuration {
  dim3 blocks;
  dim3 threads;
  std::size_t shared_bytes;
  void* stream;
};
thread_local Configuration configuration;

cudaError_t launch_stub(const void* stub, dim3 blocks, dim3 threads, void** pointers, cudaStream_t stream) {
  const Machine::Access machine = Machine::access();
  const auto found = registry().find(stub);
  if (found == registry().end()) return cudaErrorInvalidDeviceFunction;
  std::optional<pdsl::ptx::Program>& program = found->second.binary->program;
  if (!program) {
    const cudaError_t status = machine->load(found->second.binary->image, program.emplace());
    if (status != cudaSuccess) {
      program.reset();
      return status;
    }
  }
  const pdsl::ptx::Kernel& kernel = program->kernels.at(found->second.name);
  return machine->launch(*program, kernel, blocks, threads, gather_parameters(kernel, pointers), stream);
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

void** __cudaRegisterFatBinary(void* wrapper) {
  return reinterpret_cast<void**>(new FatBinary{static_cast<const __fatBinC_Wrapper_t*>(wrapper)->data});
}
void __cudaRegisterFatBinaryEnd(void** /*binary*/) {}
void __cudaUnregisterFatBinary(void** /*binary*/) {}
char __cudaInitModule(void** /*binary*/) { return 1; }
void __cudaRegisterVar() {}

void __cudaRegisterFunction(void** binary, const char* stub, char* /*device_stub*/, const char* name) {
  const Machine::Access machine = Machine::access();
  registry()[stub] = {reinterpret_cast<FatBinary*>(binary), name};
}

unsigned __cudaPushCallConfiguration(dim3 blocks, dim3 threads, std::size_t shared_bytes, void* stream) {
  configuration = {blocks, threads, shared_bytes, stream};
  return 0;
}

cudaError_t __cudaPopCallConfiguration(dim3* blocks, dim3* threads, std::size_t* shared_bytes, void** stream) {
  *blocks = configuration.blocks;
  *threads = configuration.threads;
  *shared_bytes = configuration.shared_bytes;
  *stream = configuration.stream;
  return cudaSuccess;
}

// From CUDA 13 on, a stub asks for a handle and launches that.
cudaError_t __cudaGetKernel(const void** handle, const void* stub) {
  *handle = stub;
  return cudaSuccess;
}

cudaError_t __cudaLaunchKernel(const void* handle, dim3 blocks, dim3 threads, void** pointers,
                               std::size_t /*shared_bytes*/, cudaStream_t stream) {
  return launch_stub(handle, blocks, threads, pointers, stream);
}
}
#pragma GCC visibility pop

cudaError_t cudaLaunchKernel(const void* stub, dim3 blocks, dim3 threads, void** pointers, std::size_t /*shared_bytes*/,
                             cudaStream_t stream) {
  return launch_stub(stub, blocks, threads, pointers, stream);
}

cudaError_t cudaLaunchKernelExC(const cudaLaunchConfig_t* launch, const void* stub, void** pointers) {
  return launch_stub(stub, launch->gridDim, launch->blockDim, pointers, launch->stream);
}

// The libraries choose their tuning by the answers to these two. All PTX for the runner is built for sm_80.
cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes, const void* /*stub*/) {
  *attributes = {};
  attributes->ptxVersion = attributes->binaryVersion = 80;
  return cudaSuccess;
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags(int* blocks, const void* /*stub*/, int /*threads*/,
                                                                   std::size_t /*shared_bytes*/, unsigned /*flags*/) {
  *blocks = 2;
  return cudaSuccess;
}
// NOLINTEND(bugprone-reserved-identifier,readability-inconsistent-declaration-parameter-name)
