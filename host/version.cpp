// What this build is. It is the one file that is told how the build was configured.

#include <fmt/ranges.h>

#include "host/engine/target.hpp"
#include "host/formats/checkpoint.hpp"
#include "runtime-core/abi/legacy/adapter.hpp"

namespace pdsl {
namespace {

namespace fs = std::filesystem;

/// A plug-in that failed to build, or was not installed, has no file.
std::string report_on_gpu(const std::string& target, std::string_view architectures) {
  if (!fs::exists(host::plugin_path(target))) return "only the emulator";
  return fmt::format("{}, and the emulator", architectures);
}

std::string report_on_mpi() {
  std::vector<std::string_view> families;
  if (fs::exists(host::plugin_path("openmpi"))) families.emplace_back("Open MPI");
  if (fs::exists(host::plugin_path("mpich"))) families.emplace_back("MPICH");
  return families.empty() ? "none" : fmt::to_string(fmt::join(families, ", "));
}

}  // namespace

std::string version() { return PDSL_VERSION; }

std::string build_report() {
  std::string text = fmt::format("pdslc {}", version());
  const auto add = [&](std::string_view what, const std::string& value) {
    text += fmt::format("\n{:19}{}", what, value);
  };
  add("module ABI:", fmt::format("{} (runs {} to {})", abi::version, abi::legacy::oldest_version, abi::version));
  add("checkpoint format:", fmt::format("{0} (opens 1 to {0})", formats::checkpoint_version));
  add("compiler:", PDSL_COMPILER);
  add("cpu:", fmt::format("{}, OpenMP", PDSL_PROCESSOR));
  add("cuda:", report_on_gpu("cuda", PDSL_CUDA_ARCHITECTURES));
  add("hip:", report_on_gpu("hip", PDSL_HIP_ARCHITECTURES));
  add("MPI:", report_on_mpi());
  return text;
}

}  // namespace pdsl
