// hipRTC and hipcc.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "compiler/toolchain/module_file.hpp"
#include "compiler/toolchain/process.hpp"
#include "compiler/toolchain/rtc.hpp"
#include "runtime-core/abi/helpers.hpp"

namespace pdsl::toolchain {
namespace {

/// The IR has decided which multiply-adds fuse.
const Words hip_flags = {"-std=c++17", "-O3", "-ffp-contract=off", "-w"};

/// Code for one of AMD's architectures runs on no other. Every ROCm knows the first two, which are the MI100 and the
/// MI200. The others are the MI300 and the largest Radeons.
Words hip_architectures(const Platform& platform, int release) {
  if (!platform.architectures.empty()) return platform.architectures;
  Words usual = {"gfx908", "gfx90a"};
  if (release >= 6) append<std::string>(usual, {"gfx942", "gfx1030", "gfx1100"});
  return usual;
}

std::string identity_of_hip(const std::filesystem::path& file, const Words& architectures) {
  return fmt::format("{}{} {}", identity_of(file), fmt::join(hip_flags, " "), fmt::join(architectures, " "));
}

Compiler hiprtc_compiler(const std::filesystem::path& file, const Words& architectures) {
  const auto build = [=](const ModuleSource& source, const BuildFolder& /*folder*/) {
    const RtcLibrary hiprtc(file, "hiprtc");
    std::vector<Binary> binaries;
    for (const std::string& name : architectures) {
      Words options = hip_flags;
      options.push_back("--gpu-architecture=" + name);
      binaries.push_back({{name}, hiprtc.compile(source.text, options, {"Code"}).products[0]});
    }
    return gpu_module_file("hip", source, binaries);
  };
  return {identity_of_hip(file, architectures), build};
}

Compiler hipcc_compiler(const std::filesystem::path& hipcc, const Words& architectures) {
  const auto build = [=](const ModuleSource& source, const BuildFolder& folder) {
    Command command{{hipcc, "--genco", "-x", "hip", "module.hip", "-o", "module.hipfb"},
                    {"HIP_PLATFORM=amd"},
                    {{"module.hip", source.text}},
                    "module.hipfb"};
    append(command.words, hip_flags);
    for (const std::string& name : architectures) command.words.push_back("--offload-arch=" + name);
    return gpu_module_file("hip", source, {{architectures, folder.run(command)}});
  };
  return {identity_of_hip(hipcc, architectures), build};
}

}  // namespace

std::vector<Compiler> hip_compilers(const Platform& platform) {
  const auto hipcc = find_compiler("PDSL_HIPCC", {"hipcc", setting("ROCM_PATH") + "/bin/hipcc", "/opt/rocm/bin/hipcc"});
  std::vector<Compiler> compilers;
  // Whoever names a hipcc, and no hipRTC, wants that one.
  if (setting("PDSL_HIPCC").empty() || !setting("PDSL_HIPRTC").empty()) {
    // Early in ROCm 5, hipRTC was a part of HIP's own library.
    for (const auto& [file, release] : find_libraries("PDSL_HIPRTC", {"libhiprtc", "libamdhip64"},
                                                      {prefix_of(hipcc), setting("ROCM_PATH"), "/opt/rocm"}, {})) {
      // Two releases of ROCm cannot be in one process, since their libraries have the same names.
      const bool suits = release == platform.driver_release.value_or(release);
      if (suits || !setting("PDSL_HIPRTC").empty()) {
        compilers.push_back(hiprtc_compiler(file, hip_architectures(platform, release)));
      }
    }
  }
  if (hipcc) compilers.push_back(hipcc_compiler(*hipcc, hip_architectures(platform, 0)));
  if (!compilers.empty()) return compilers;
  report_missing("hipRTC or hipcc", "PDSL_HIPCC", "hipcc", "install ROCm (on Debian: apt install hipcc)");
}

}  // namespace pdsl::toolchain
