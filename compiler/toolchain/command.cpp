#include "compiler/toolchain/command.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "compiler/embedded.hpp"
#include "compiler/toolchain/process.hpp"

namespace pdsl::toolchain {
namespace {

using Words = std::vector<std::string>;

std::string setting(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// The program that `variable` names, or else the first of the usual ones.
std::string compiler(const char* variable, const Words& usual, std::string_view what, std::string_view advice) {
  const std::string chosen = setting(variable);
  for (const std::string& name : chosen.empty() ? usual : Words{chosen}) {
    if (const auto path = find_program(name)) return *path;
  }
  throw BuildError(
      fmt::format("error: {} is needed to build the model, and `{}` was not found\nhelp: {}, or name it in {}; "
                  "or build a module elsewhere, and run that with --module\n",
                  what, chosen.empty() ? usual.front() : chosen, advice, variable));
}

void append(Words& words, const Words& more) { words.insert(words.end(), more.begin(), more.end()); }

Words host_compiler() {
  // The IR has decided which multiply-adds fuse, so that every variant of a kernel rounds alike.
  return {compiler("PDSL_CXX", {"g++", "c++", "clang++"}, "a C++ compiler", "install one (on Debian: apt install g++)"),
          "-std=c++20",
          "-shared",
          "-fPIC",
          "-pipe",
          "-w",
          "-fvisibility=hidden",
          "-ffp-contract=off",
          "-fno-math-errno",
          "-fno-strict-aliasing"};
}

Command for_cpu(std::string_view source, const Words& architectures) {
  Command command{host_compiler(), {}, {{"module.cpp", source}}};
  // -O1 takes half the time, and its code is up to a third slower. The length counts the prelude, so the limit must
  // grow with that. A model with bonds, angles and torsions lies just below it.
  constexpr std::size_t long_source = 165'000;
  // GCC's replacement of temporaries would undo the order that the printer gave the statements.
  append(command.words, {source.size() > long_source ? "-O1" : "-O2", "-fno-tree-ter", "-fopenmp",
                         "-march=" + (architectures.empty() ? "native" : architectures.back()), "module.cpp"});
#ifdef __x86_64__
  append(command.words, {"-Wl,--as-needed", "-lsleef"});
#endif
  return command;
}

Command for_emulator(std::string_view source) {
  constexpr std::string_view headers = "runtime-gpu/emulator/include/";
  Command command{host_compiler(), {}, {{"module.cpp", source}}};
  append(command.words, {"-O1", "-Iinclude", "module.cpp"});
#ifdef PDSL_SANITIZE
  append(command.words, {"-fsanitize=address", "-g"});
#endif
  for (const auto& [path, text] : embedded_files()) {
    if (path.starts_with(headers)) command.files["include/" + path.substr(headers.size())] = text;
  }
  return command;
}

Command for_cuda(std::string_view source, const Words& architectures) {
  const std::string nvcc =
      compiler("PDSL_NVCC", {"nvcc", setting("CUDA_HOME") + "/bin/nvcc", "/usr/local/cuda/bin/nvcc"}, "nvcc",
               "install the CUDA Toolkit");
  Command command{
      {nvcc, "-std=c++17", "-O3", "-shared", "-w", "-fmad=false", "-Xcompiler=-fPIC,-fvisibility=hidden", "module.cu"},
      {},
      {{"module.cu", source}}};
  // Each comes with its PTX, which a newer device can compile for itself.
  for (const std::string& name : architectures) {
    for (const char* form : {"sm", "compute"}) {
      command.words.push_back(fmt::format("-gencode=arch=compute{0},code={1}{0}", name.substr(2), form));
    }
  }
  return command;
}

Command for_hip(std::string_view source, const Words& architectures) {
  const std::string hipcc =
      compiler("PDSL_HIPCC", {"hipcc", setting("ROCM_PATH") + "/bin/hipcc", "/opt/rocm/bin/hipcc"}, "hipcc",
               "install ROCm (on Debian: apt install hipcc)");
  Command command{
      {hipcc, "-std=c++17", "-O3", "-shared", "-fPIC", "-w", "-ffp-contract=off", "-x", "hip", "module.hip"},
      {"HIP_PLATFORM=amd"},
      {{"module.hip", source}}};
  for (const std::string& name : architectures) command.words.push_back("--offload-arch=" + name);
  return command;
}

}  // namespace

bool is_architecture(emit::Target target, const std::string& name) {
  const std::string_view prefix = target == emit::Target::cuda ? "sm_" : target == emit::Target::hip ? "gfx" : "";
  return name.size() > prefix.size() && name.starts_with(prefix) &&
         name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_.:+-") == std::string::npos;
}

Command compile_command(std::string_view source, const Platform& platform) {
  Words names = platform.architectures;
  if (names.empty() && platform.target == emit::Target::cuda) names = {"sm_75", "sm_80", "sm_90"};
  if (names.empty() && platform.target == emit::Target::hip) names = {"gfx908", "gfx90a"};
  Command command = platform.emulated                       ? for_emulator(source)
                    : platform.target == emit::Target::cpu  ? for_cpu(source, names)
                    : platform.target == emit::Target::cuda ? for_cuda(source, names)
                                                            : for_hip(source, names);
  for (std::string& name : names) name = name.substr(0, name.find(':'));  // less features, such as :xnack+
  if (platform.target != emit::Target::cpu) {
    command.words.push_back(fmt::format("-DPDSL_ARCHITECTURES={}", fmt::join(names, "+")));
  }
  append(command.words, {"-o", module_file});
  return command;
}

}  // namespace pdsl::toolchain
