// Before ROCm 6, HIP ends the process if a library has device code, and that code lacks any one of the visible GPUs. So
// this library, which has none, looks at the GPUs before the plug-in is loaded.

#include "device_version.hpp"
#include "runtime-core/device/plugin.hpp"
#include "runtime-gpu/api.hpp"

namespace pdsl::gpu {
namespace {

int count_if_plugin_can_load() {
  const int count = count_devices();
  int lacking = 0;
  std::string message;
  for (int device = 0; device < count; ++device) {
    const std::string architecture = architecture_of(properties_of(device));
    if (runs_on(plugin_architectures, architecture)) continue;
    ++lacking;
    message = advice_to_rebuild("device " + std::to_string(device) + ", " + architecture + ",", architecture);
  }
  if (lacking == count) throw runtime::Failure(message);
  constexpr int first_tolerant_release = 6;
  if (lacking > 0 && driver_release() < first_tolerant_release) {
    throw runtime::Failure(message + ", or hide that device with " + visible_devices);
  }
  return count;
}

}  // namespace

extern "C" __attribute__((visibility("default"))) runtime::Plugin* pdsl_plugin() {
  static runtime::Plugin probe = {PDSL_DEVICE_VERSION, count_if_plugin_can_load, nullptr};
  return &probe;
}

}  // namespace pdsl::gpu
