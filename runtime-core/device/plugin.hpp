#pragma once
// How the library gets a device from a plug-in.

#include "runtime-core/device/device.hpp"

namespace pdsl::runtime {

/// What a plug-in's `pdsl_plugin()` gives. Its functions throw Failure with the reason that there is no device.
struct Plugin {
  /// The library and a plug-in pass C++ objects and jobs to one another, so both must be built from the same headers.
  /// This is PDSL_DEVICE_VERSION, which cmake/device_version.cmake works out from the text of this whole folder.
  std::uint32_t version;
  int (*count)();
  Device* (*open)(int index, int emulated_warp);
};

}  // namespace pdsl::runtime
