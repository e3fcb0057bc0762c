#pragma once
// The vendor's runtime calls, checked, and what differs between vendors and versions on the host's side.

#include <sstream>

#include "runtime-core/device/buffer.hpp"
#include "runtime-gpu/prelude/vendor.hpp"

namespace pdsl::gpu {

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
#endif

inline Status prefetch(const void* memory, std::size_t bytes, int device, Stream stream) {
#if !defined(PDSL_HIP) && CUDART_VERSION >= 13000
  return cudaMemPrefetchAsync(memory, bytes, cudaMemLocation{cudaMemLocationTypeDevice, device}, 0, stream);
#else
  return PDSL_API(MemPrefetchAsync)(memory, bytes, device, stream);
#endif
}

/// Says whether code for these architectures, joined by "+", runs on a GPU. A later NVIDIA one
/// compiles the PTX for itself.
inline bool runs_on(const std::string& architectures, const std::string& device) {
  const auto generation = [](const std::string& name) {
    return name.rfind("sm_", 0) == 0 ? std::strtol(name.c_str() + 3, nullptr, 10) : 0;
  };
  std::istringstream list(architectures);
  for (std::string name; std::getline(list, name, '+');) {
    if (name == device || (generation(name) > 0 && generation(name) <= generation(device))) return true;
  }
  return architectures.empty();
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
  throw runtime::Failure(std::string("the GPU failed while ") + doing + ": " + PDSL_API(GetErrorString)(status));
}

}  // namespace pdsl::gpu
