// NVRTC and nvcc.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <future>
#include <sstream>

#include "compiler/toolchain/module_file.hpp"
#include "compiler/toolchain/process.hpp"
#include "compiler/toolchain/rtc.hpp"
#include "runtime-core/abi/helpers.hpp"

namespace pdsl::toolchain {
namespace {

/// The IR has decided which multiply-adds fuse. The assembler is to tell of any spills.
const Words cuda_flags = {"--std=c++17", "--fmad=false", "-w", "--ptxas-options=-v"};
/// Light kernels are held to few registers, so that many threads fit. This lifts the limit, if one of them spills.
constexpr const char* any_registers = "-DPDSL_ANY_REGISTERS";
constexpr int oldest_cuda = 12;

/// Gives 90 for sm_90 and for sm_90a.
int number_of(const std::string& architecture) {
  return static_cast<int>(std::strtol(architecture.c_str() + architecture.find('_') + 1, nullptr, 10));
}

bool tells_of_spills(const std::string& log) {
  constexpr std::string_view words = " bytes spill stores";
  for (std::size_t at = log.find(words); at != std::string::npos; at = log.find(words, at + 1)) {
    if (!std::string_view(log).substr(0, at).ends_with(" 0")) return true;
  }
  return false;
}

/// Gives the architectures to build for, with the newest first. `known` has the numbers of those that a compiler knows.
Words choose_architectures(const Platform& platform, std::vector<int> known, const std::string& compiler) {
  if (known.empty()) report_failure(compiler, "It names no architecture that it can build for.");
  std::ranges::sort(known);
  Words chosen = platform.architectures;
  if (chosen.empty()) {
    // Machine code also runs on the later GPUs of its generation, and the PTX beside it on all that are later still.
    constexpr int volta = 70;
    chosen = {"sm_80", "sm_90", contains(known, volta) ? "sm_70" : "sm_75"};
  }
  for (std::string& name : chosen) {
    const auto newer = std::ranges::upper_bound(known, number_of(name));
    if (contains(known, number_of(name))) continue;
    if (newer != known.begin() && platform.driver_release) {
      name = fmt::format("sm_{}", *std::prev(newer));
      continue;
    }
    throw BuildError(
        fmt::format("error: {} cannot build for {}: it knows sm_{}\nhelp: code for an older GPU also runs on a newer "
                    "one; a GPU older than these needs an older CUDA\n",
                    compiler, name, fmt::join(known, ", sm_")));
  }
  std::ranges::stable_sort(chosen, std::greater(), number_of);
  return chosen;
}

std::string identity_of_cuda(const std::filesystem::path& file, const Platform& platform) {
  return fmt::format("{}{} {} {}", identity_of(file), fmt::join(cuda_flags, " "),
                     fmt::join(platform.architectures, " "), platform.driver_release.has_value());
}

std::vector<int> architectures_known_to(const RtcLibrary& nvrtc) {
  int count = 0;
  nvrtc.function<int(int*)>("GetNumSupportedArchs")(&count);
  std::vector<int> numbers(count);
  nvrtc.function<int(int*)>("GetSupportedArchs")(numbers.data());
  return numbers;
}

/// Gives the machine code and the PTX.
Words compile_for(const std::string& architecture, const RtcLibrary& nvrtc, const std::string& source) {
  Words options = cuda_flags;
  append<std::string>(options, {"-default-device", "-arch=" + architecture});
  const RtcLibrary::Result limited = nvrtc.compile(source, options, {"CUBIN", "PTX"});
  if (!tells_of_spills(limited.log)) return limited.products;
  options.emplace_back(any_registers);
  return nvrtc.compile(source, options, {"CUBIN", "PTX"}).products;
}

Compiler nvrtc_compiler(const std::filesystem::path& file, const Platform& platform) {
  const auto build = [=](const ModuleSource& source, const BuildFolder& /*folder*/) {
    const RtcLibrary nvrtc(file, "nvrtc");
    const Words architectures = choose_architectures(platform, architectures_known_to(nvrtc), file);
    std::vector<std::future<Words>> builds;
    for (const std::string& name : architectures) {
      builds.push_back(std::async([&, name] { return compile_for(name, nvrtc, source.text); }));
    }
    // Any machine code that fits is better than PTX, which the driver has to compile.
    std::vector<Binary> machine_code;
    std::vector<Binary> ptx;
    for (std::size_t at = 0; at < builds.size(); ++at) {
      const Words products = builds[at].get();
      machine_code.push_back({{architectures[at]}, products[0]});
      ptx.push_back({{architectures[at]}, products[1]});
    }
    append(machine_code, ptx);
    return gpu_module_file("cuda", source, machine_code);
  };
  return {identity_of_cuda(file, platform), build};
}

std::vector<int> architectures_known_to(const std::filesystem::path& nvcc, const BuildFolder& folder) {
  std::istringstream names(folder.run({{nvcc, "--list-gpu-arch"}, {}, {}, output_file}));
  std::vector<int> numbers;
  for (std::string name; names >> name;) {
    if (name.starts_with("compute_")) numbers.push_back(number_of(name));
  }
  return numbers;
}

Compiler nvcc_compiler(const std::filesystem::path& nvcc, const Platform& platform) {
  const auto build = [=](const ModuleSource& source, const BuildFolder& folder) {
    const Words architectures = choose_architectures(platform, architectures_known_to(nvcc, folder), nvcc);
    // Newer toolkits compress in a way that older drivers cannot undo.
    Command command{{nvcc, "-fatbin", "-Xfatbin=-compress=false", "module.cu", "-o", "module.fatbin"},
                    {},
                    {{"module.cu", source.text}},
                    "module.fatbin"};
    append(command.words, cuda_flags);
    for (const std::string& name : architectures) {
      for (const char* form : {"sm", "compute"}) {
        command.words.push_back(fmt::format("-gencode=arch=compute{0},code={1}{0}", name.substr(2), form));
      }
    }
    std::string code = folder.run(command);
    if (tells_of_spills(folder.last_output())) {
      command.words.emplace_back(any_registers);
      code = folder.run(command);
    }
    return gpu_module_file("cuda", source, {{architectures, code}});
  };
  return {identity_of_cuda(nvcc, platform), build};
}

}  // namespace

std::vector<Compiler> cuda_compilers(const Platform& platform) {
  const auto nvcc =
      find_compiler("PDSL_NVCC", {"nvcc", setting("CUDA_HOME") + "/bin/nvcc", "/usr/local/cuda/bin/nvcc"});
  std::vector<Compiler> compilers;
  // Whoever names an nvcc, and no NVRTC, wants that one.
  if (setting("PDSL_NVCC").empty() || !setting("PDSL_NVRTC").empty()) {
    const std::vector<std::filesystem::path> toolkits = {prefix_of(nvcc), setting("CUDA_HOME"), setting("CUDA_PATH"),
                                                         "/usr/local/cuda"};
    for (const auto& [file, release] :
         find_libraries("PDSL_NVRTC", {"libnvrtc"}, toolkits, {"nvidia/cu13/lib", "nvidia/cuda_nvrtc/lib"})) {
      // A driver runs nothing from a later major version of CUDA than its own.
      const bool suits = release >= oldest_cuda && release <= platform.driver_release.value_or(release);
      if (suits || !setting("PDSL_NVRTC").empty()) compilers.push_back(nvrtc_compiler(file, platform));
    }
  }
  if (nvcc) compilers.push_back(nvcc_compiler(*nvcc, platform));
  if (!compilers.empty()) return compilers;
  const bool needs_12 = platform.driver_release == oldest_cuda;
  report_missing("NVRTC or nvcc", "PDSL_NVCC", "nvcc",
                 fmt::format("get NVRTC by `pip install nvidia-cuda-nvrtc{}`, or nvcc with the CUDA Toolkit",
                             needs_12 ? "-cu12" : ""));
}

}  // namespace pdsl::toolchain
