#pragma once
// The emulator's stand-in for CUDA's driver.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): the names are the vendor's

#include "cuda_runtime_api.h"

using CUresult = pdsl::emulator::Status;
using CUcontext = const void*;
using CUmodule = const pdsl::emulator::Function*;
using CUfunction = const pdsl::emulator::Function*;
constexpr void* CU_LAUNCH_PARAM_BUFFER_POINTER = &pdsl::emulator::buffer_follows;
constexpr void* CU_LAUNCH_PARAM_BUFFER_SIZE = &pdsl::emulator::size_follows;
constexpr void* CU_LAUNCH_PARAM_END = nullptr;

inline CUresult cuCtxGetCurrent(CUcontext* /*context*/) { return cudaSuccess; }
inline CUresult cuCtxSetCurrent(CUcontext /*context*/) { return cudaSuccess; }
inline CUresult cuModuleLoadData(CUmodule* module, const void* code) {
  *module = static_cast<CUmodule>(code);
  return cudaSuccess;
}
inline CUresult cuModuleUnload(CUmodule /*module*/) { return cudaSuccess; }
constexpr auto cuModuleGetFunction = pdsl::emulator::find_function;
inline CUresult cuLaunchKernel(CUfunction function, unsigned blocks, unsigned /*y*/, unsigned /*z*/, unsigned threads,
                               unsigned /*y*/, unsigned /*z*/, unsigned /*shared_bytes*/, cudaStream_t stream,
                               void** /*pointers*/, void** settings) {
  return launch_function(function, blocks, threads, stream, settings);
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
