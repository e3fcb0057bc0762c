#pragma once
// The vendor's runtime calls, checked, and what differs between vendors and versions on the host's side.

#include "runtime-core/device/buffer.hpp"
#include "runtime-gpu/architectures.hpp"

#ifdef PDSL_HIP
#include <hip/hip_runtime_api.h>
#define PDSL_API(name) hip##name
#else
#include <cuda_runtime_api.h>
#define PDSL_API(name) cuda##name
#endif

namespace pdsl::gpu {

using Stream = PDSL_API(Stream_t);
using Status = PDSL_API(Error_t);

#ifdef PDSL_HIP
using Properties = hipDeviceProp_t;
constexpr Status out_of_memory = hipErrorOutOfMemory;
constexpr Status wrong_architecture = hipErrorNoBinaryForGpu;
constexpr const char* vendor_name = "AMD";
constexpr const char* visible_devices = "HIP_VISIBLE_DEVICES";

inline std::string architecture_of(const Properties& device) {
  return std::string(device.gcnArchName).substr(0, std::string(device.gcnArchName).find(':'));
}
/// Without XNACK, managed memory is host memory that never moves to the device.
inline bool migrates_pages(const Properties& device) {
  return std::string(device.gcnArchName).find("xnack+") != std::string::npos;
}
inline Status find_driver_release(int& release) {
  const Status status = hipRuntimeGetVersion(&release);
  release /= 10'000'000;
  return status;
}
#else
using Properties = cudaDeviceProp;
constexpr Status out_of_memory = cudaErrorMemoryAllocation;
constexpr Status wrong_architecture = cudaErrorNoKernelImageForDevice;
constexpr const char* vendor_name = "NVIDIA";
constexpr const char* visible_devices = "CUDA_VISIBLE_DEVICES";

inline std::string architecture_of(const Properties& device) {
  return "sm_" + std::to_string(10 * device.major + device.minor);
}
inline bool migrates_pages(const Properties& device) { return device.managedMemory != 0; }
inline Status find_driver_release(int& release) {
  const Status status = cudaDriverGetVersion(&release);
  release /= 1000;
  return status;
}
#endif

/// Says whether an error is a kernel's, after which the driver refuses all further work of the process.
inline bool is_lasting(Status status) {
#ifndef PDSL_HIP
  if (status == cudaErrorMisalignedAddress || status == cudaErrorIllegalInstruction) return true;
#endif
  return status == PDSL_API(ErrorIllegalAddress) || status == PDSL_API(ErrorLaunchFailure);
}

inline std::string no_device() {
  const char* chosen = std::getenv(visible_devices);
  return std::string("no ") + vendor_name + " GPU was found" +
         (chosen != nullptr ? std::string(" with ") + visible_devices + "=" + chosen : "");
}

inline void check(Status status, const char* doing) {
  if (status == PDSL_API(Success)) return;
  static_cast<void>(PDSL_API(GetLastError)());  // Otherwise the next launch would report it again.
  if (status == PDSL_API(ErrorInsufficientDriver)) {
    throw runtime::Failure(std::string("there is no ") + vendor_name +
                           " driver, or it is older than the toolkit that pdslc was built with");
  }
  if (status == PDSL_API(ErrorNoDevice)) throw runtime::Failure(no_device());
  if (status == out_of_memory) {
    throw runtime::Failure("the GPU is out of memory\nhelp: use fewer particles, a shorter cutoff or a smaller `skin`");
  }
  if (status == wrong_architecture || status == PDSL_API(ErrorInvalidDeviceFunction)) {
    throw runtime::Failure(
        "the code was built for another architecture than this GPU's\nhelp: build it with the --arch that `pdslc "
        "devices` shows");
  }
#ifndef PDSL_HIP
  if (status == cudaErrorUnsupportedPtxVersion) {
    throw runtime::Failure(
        "the code has no machine code for this GPU, and the driver is too old to compile its PTX (error 222)\nhelp: "
        "update the driver, or build for the architecture that `pdslc devices` shows: a model with --arch, and pdslc "
        "itself with -DPDSL_GPU_ARCHITECTURES");
  }
#endif
  const char* help = is_lasting(status) ? "\nhelp: this process cannot use the GPU again; restart it, and go on from "
                                          "the last checkpoint"
                                        : "";
  throw runtime::Failure(std::string("the GPU failed while ") + doing + ": " + PDSL_API(GetErrorString)(status) + help);
}

inline int count_devices() {
  int count = 0;
  const Status status = PDSL_API(GetDeviceCount)(&count);
  // Some versions of ROCm call the lack of any device an invalid one.
  if (status == PDSL_API(ErrorInvalidDevice) || (status == PDSL_API(Success) && count == 0)) {
    throw runtime::Failure(no_device());
  }
  check(status, "being counted");
  return count;
}

inline Properties properties_of(int device) {
  Properties properties{};
  check(PDSL_API(GetDeviceProperties)(&properties, device), "being asked what it is");
  return properties;
}

inline int driver_release() {
  int release = 0;
  check(find_driver_release(release), "being asked for its driver's version");
  return release;
}

}  // namespace pdsl::gpu
