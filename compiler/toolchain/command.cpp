#include "compiler/toolchain/command.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "compiler/common/embedded.hpp"
#include "compiler/toolchain/process.hpp"
#include "runtime-core/abi/helpers.hpp"

namespace pdsl::toolchain {
namespace {

using Words = std::vector<std::string>;

std::string setting(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// Finds the program that `variable` names, or else the first of the usual ones.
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

/// Tells a GPU module which architectures it is built for, less their features such as ":xnack+".
std::string list_of_architectures(Words names) {
  for (std::string& name : names) name = name.substr(0, name.find(':'));
  return fmt::format("-DPDSL_ARCHITECTURES={}", fmt::join(names, "+"));
}

Command for_cpu(const ModuleSource& source, const Words& architectures) {
  Command command{host_compiler(), {}, {{"module.cpp", source.text}}, /*depends_on_processor=*/true};
  // -O1 takes half the time, and its code is up to a third slower. A model with bonds, angles and torsions lies just
  // below this length, and takes some seconds at -O2.
  constexpr std::size_t long_kernels = 89'000;
  // GCC's replacement of temporaries would undo the order that the printer gave the statements.
  append<std::string>(command.words, {source.kernel_bytes > long_kernels ? "-O1" : "-O2", "-fno-tree-ter", "-fopenmp",
                                      "-march=" + architectures.back(), "module.cpp"});
#ifdef __x86_64__
  append<std::string>(command.words, {"-Wl,--as-needed", "-lsleef"});
#endif
  return command;
}

Command for_emulator(const ModuleSource& source, const Words& architectures) {
  constexpr std::string_view headers = "runtime-gpu/emulator/include/";
  Command command{host_compiler(), {}, {{"module.cpp", source.text}}};
  append<std::string>(command.words, {"-O1", "-Iinclude", list_of_architectures(architectures), "module.cpp"});
#ifdef PDSL_SANITIZE
  append<std::string>(command.words, {"-fsanitize=address", "-g"});
#endif
  for (const auto& [path, text] : embedded_files()) {
    if (path.starts_with(headers)) command.files["include/" + path.substr(headers.size())] = text;
  }
  return command;
}

Command for_cuda(const ModuleSource& source, const Words& architectures) {
  const std::string nvcc =
      compiler("PDSL_NVCC", {"nvcc", setting("CUDA_HOME") + "/bin/nvcc", "/usr/local/cuda/bin/nvcc"}, "nvcc",
               "install the CUDA Toolkit");
  Command command{
      {nvcc, "-std=c++17", "-O3", "-shared", "-w", "-fmad=false", "-Xcompiler=-fPIC,-fvisibility=hidden", "module.cu"},
      {},
      {{"module.cu", source.text}}};
  command.words.push_back(list_of_architectures(architectures));
  // Each comes with its PTX, which a newer device can compile for itself.
  for (const std::string& name : architectures) {
    for (const char* form : {"sm", "compute"}) {
      command.words.push_back(fmt::format("-gencode=arch=compute{0},code={1}{0}", name.substr(2), form));
    }
  }
  return command;
}

Command for_hip(const ModuleSource& source, const Words& architectures) {
  const std::string hipcc =
      compiler("PDSL_HIPCC", {"hipcc", setting("ROCM_PATH") + "/bin/hipcc", "/opt/rocm/bin/hipcc"}, "hipcc",
               "install ROCm (on Debian: apt install hipcc)");
  Command command{
      {hipcc, "-std=c++17", "-O3", "-shared", "-fPIC", "-w", "-ffp-contract=off", "-x", "hip", "module.hip"},
      {"HIP_PLATFORM=amd"},
      {{"module.hip", source.text}}};
  command.words.push_back(list_of_architectures(architectures));
  for (const std::string& name : architectures) command.words.push_back("--offload-arch=" + name);
  return command;
}

/// How modules are built for one target.
struct Recipe {
  Target target;
  std::string_view architecture_prefix;
  Words default_architectures;
  Command (*command)(const ModuleSource& source, const Words& architectures);
};

const Recipe& recipe_for(Target target) {
  static const std::array<Recipe, 3> recipes = {{
      {Target::cpu, "", {"native"}, for_cpu},
      {Target::cuda, "sm_", {"sm_75", "sm_80", "sm_90"}, for_cuda},
      {Target::hip, "gfx", {"gfx908", "gfx90a"}, for_hip},
  }};
  return *std::ranges::find(recipes, target, &Recipe::target);
}

}  // namespace

bool is_architecture(Target target, const std::string& name) {
  const std::string_view prefix = recipe_for(target).architecture_prefix;
  return name.size() > prefix.size() && name.starts_with(prefix) &&
         name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_.:+-") == std::string::npos;
}

Command compile_command(const ModuleSource& source, const Platform& platform) {
  const Recipe& recipe = recipe_for(platform.target);
  const Words& architectures = platform.architectures.empty() ? recipe.default_architectures : platform.architectures;
  Command command = platform.emulated ? for_emulator(source, architectures) : recipe.command(source, architectures);
  append<std::string>(command.words, {"-o", module_file});
  return command;
}

}  // namespace pdsl::toolchain
