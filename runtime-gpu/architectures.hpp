#pragma once
// Which code runs on which GPU.

#include <cstdlib>
#include <sstream>
#include <string>

// The build names the plug-in's architectures, joined by "+". They come without quotes, which nvcc and hipcc would
// lose.
#define PDSL_QUOTE(text) #text
#define PDSL_QUOTE_VALUE(macro) PDSL_QUOTE(macro)

namespace pdsl::gpu {

#ifdef PDSL_ARCHITECTURES
constexpr const char* plugin_architectures = PDSL_QUOTE_VALUE(PDSL_ARCHITECTURES);
#else
constexpr const char* plugin_architectures = "";
#endif

/// Code for one of NVIDIA's architectures has PTX, which a later GPU compiles for itself. But code for sm_90a runs on
/// sm_90 alone, and code for sm_100f only on the later GPUs of that generation. AMD's runs on its own architecture.
inline bool code_runs_on(const std::string& architecture, const std::string& device) {
  const auto number_of = [](const std::string& name) {
    return name.rfind("sm_", 0) == 0 ? std::strtol(name.c_str() + 3, nullptr, 10) : 0;
  };
  const long built_for = number_of(architecture);
  const long at_hand = number_of(device);
  if (built_for == 0) return architecture == device;
  if (architecture.back() == 'a') return built_for == at_hand;
  if (architecture.back() == 'f' && built_for / 10 != at_hand / 10) return false;
  return built_for <= at_hand;
}

/// Takes architectures that are joined by "+". Code that names none runs anywhere.
inline bool runs_on(const std::string& architectures, const std::string& device) {
  std::istringstream list(architectures);
  for (std::string name; std::getline(list, name, '+');) {
    if (code_runs_on(name, device)) return true;
  }
  return architectures.empty();
}

inline std::string advice_to_rebuild(const std::string& gpu, const std::string& architecture) {
  return gpu + " cannot run a runtime built for " + plugin_architectures +
         "; configure the build with -DPDSL_GPU_ARCHITECTURES=" + architecture;
}

}  // namespace pdsl::gpu
