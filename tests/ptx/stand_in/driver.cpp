// The stand-in for the calls of CUDA's driver that the plug-in makes. The signatures are checked against the real
// header. NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the header has the vendor's names.

#pragma GCC visibility push(default)
#include <cuda.h>
#pragma GCC visibility pop

#include "tests/ptx/stand_in/machine.hpp"

using pdsl::ptx::Machine;

struct CUfunc_st {
  const pdsl::ptx::Program& program;
  const pdsl::ptx::Kernel& kernel;
};

struct CUmod_st {
  pdsl::ptx::Program program;
  std::map<std::string, CUfunc_st> functions;
};

CUresult cuCtxGetCurrent(CUcontext* context) {
  *context = reinterpret_cast<CUcontext>(pdsl::ptx::current_context);
  return CUDA_SUCCESS;
}

CUresult cuCtxSetCurrent(CUcontext context) {
  pdsl::ptx::current_context = reinterpret_cast<pdsl::ptx::Context*>(context);
  return CUDA_SUCCESS;
}

CUresult cuModuleLoadData(CUmodule* module, const void* image) {
  if (pdsl::ptx::current_context == nullptr) return CUDA_ERROR_INVALID_CONTEXT;
  auto loaded = std::make_unique<CUmod_st>();
  const cudaError_t status = Machine::access()->load(image, loaded->program);
  if (status == cudaSuccess) *module = loaded.release();
  return static_cast<CUresult>(status);
}

CUresult cuModuleUnload(CUmodule module) {
  delete module;
  return CUDA_SUCCESS;
}

CUresult cuModuleGetFunction(CUfunction* function, CUmodule module, const char* name) {
  const auto found = module->program.kernels.find(name);
  if (found == module->program.kernels.end()) return CUDA_ERROR_NOT_FOUND;
  *function = &module->functions.emplace(name, CUfunc_st{module->program, found->second}).first->second;
  return CUDA_SUCCESS;
}

/// The parameters come as a pointer to each, or else in one buffer that `extra` describes.
CUresult cuLaunchKernel(CUfunction function, unsigned blocks_x, unsigned blocks_y, unsigned blocks_z,
                        unsigned threads_x, unsigned threads_y, unsigned threads_z, unsigned /*shared_bytes*/,
                        CUstream stream, void** pointers, void** extra) {
  if ((pointers == nullptr) == (extra == nullptr)) return CUDA_ERROR_INVALID_VALUE;
  std::vector<std::byte> parameters;
  if (pointers != nullptr) {
    parameters = gather_parameters(function->kernel, pointers);
  } else {
    std::map<void*, void*> settings;
    for (; *extra != CU_LAUNCH_PARAM_END; extra += 2) settings[extra[0]] = extra[1];
    const auto* buffer = static_cast<std::byte*>(settings.at(CU_LAUNCH_PARAM_BUFFER_POINTER));
    parameters.assign(buffer, buffer + *static_cast<std::size_t*>(settings.at(CU_LAUNCH_PARAM_BUFFER_SIZE)));
  }
  return static_cast<CUresult>(Machine::access()->launch(function->program, function->kernel,
                                                         {blocks_x, blocks_y, blocks_z},
                                                         {threads_x, threads_y, threads_z}, parameters, stream));
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
