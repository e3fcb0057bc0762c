#pragma once
// Loading a module's binary, starting its kernels, and choosing the device. For CUDA these are calls of the driver and
// not of the runtime. The driver is loaded on first use, so that the plug-in can say when there is none.

#include "runtime-gpu/api.hpp"

#ifndef PDSL_HIP
#include <cuda.h>
#include <dlfcn.h>
#endif

namespace pdsl::gpu {

#ifdef PDSL_HIP

using ModuleHandle = hipModule_t;
using Function = hipFunction_t;

inline Status load_module(ModuleHandle& module, const void* code) { return hipModuleLoadData(&module, code); }
inline Status unload_module(ModuleHandle module) { return hipModuleUnload(module); }
inline Status find_function(Function& function, ModuleHandle module, const char* name) {
  return hipModuleGetFunction(&function, module, name);
}
inline Status start_function(Function function, unsigned blocks, Stream stream, void* parameters, std::size_t bytes) {
  void* buffer[] = {HIP_LAUNCH_PARAM_BUFFER_POINTER, parameters, HIP_LAUNCH_PARAM_BUFFER_SIZE, &bytes,
                    HIP_LAUNCH_PARAM_END};
  return hipModuleLaunchKernel(function, blocks, 1, 1, abi::gpu_block_threads, 1, 1, 0, stream, nullptr, buffer);
}

using Choice = int;
inline Status get_choice(Choice& device) { return hipGetDevice(&device); }
inline Status set_choice(Choice device) { return hipSetDevice(device); }

#else

#ifdef PDSL_EMULATED
#define PDSL_DRIVER(name) name
#else
inline void* driver_function(const char* name) {
  static void* const driver = dlopen("libcuda.so.1", RTLD_NOW | RTLD_LOCAL);
  void* function = driver != nullptr ? dlsym(driver, name) : nullptr;
  if (function == nullptr) check(cudaErrorInsufficientDriver, "loading");
  return function;
}
#define PDSL_DRIVER(name)                                                                     \
  [] {                                                                                        \
    static const auto function = reinterpret_cast<decltype(&(name))>(driver_function(#name)); \
    return function;                                                                          \
  }()
#endif

using ModuleHandle = CUmodule;
using Function = CUfunction;

/// The driver's errors have the same numbers as the runtime's.
inline Status as_status(CUresult result) { return static_cast<Status>(result); }

inline Status load_module(ModuleHandle& module, const void* code) {
  return as_status(PDSL_DRIVER(cuModuleLoadData)(&module, code));
}
inline Status unload_module(ModuleHandle module) { return as_status(PDSL_DRIVER(cuModuleUnload)(module)); }
inline Status find_function(Function& function, ModuleHandle module, const char* name) {
  return as_status(PDSL_DRIVER(cuModuleGetFunction)(&function, module, name));
}
inline Status start_function(Function function, unsigned blocks, Stream stream, void* parameters, std::size_t bytes) {
  void* buffer[] = {CU_LAUNCH_PARAM_BUFFER_POINTER, parameters, CU_LAUNCH_PARAM_BUFFER_SIZE, &bytes,
                    CU_LAUNCH_PARAM_END};
  return as_status(
      PDSL_DRIVER(cuLaunchKernel)(function, blocks, 1, 1, abi::gpu_block_threads, 1, 1, 0, stream, nullptr, buffer));
}

/// A thread may have no context at all. To give it back a device's number instead would make one, which takes memory.
using Choice = CUcontext;
inline Status get_choice(Choice& context) { return as_status(PDSL_DRIVER(cuCtxGetCurrent)(&context)); }
inline Status set_choice(Choice context) { return as_status(PDSL_DRIVER(cuCtxSetCurrent)(context)); }

#endif

/// Makes a device the current one for a scope. That choice belongs to the thread, so a simulation that moves between
/// threads must make it each time, and PyTorch or CuPy on the same thread must find theirs unchanged.
class Selection {
 public:
  explicit Selection(int device) {
    check(get_choice(before_), "being selected");
    check(PDSL_API(SetDevice)(device), "being selected");
  }
  Selection(const Selection&) = delete;
  Selection& operator=(const Selection&) = delete;
  ~Selection() { static_cast<void>(set_choice(before_)); }

 private:
  Choice before_ = {};
};

}  // namespace pdsl::gpu
