// Modules that run on the processor: those for the CPU, and those for the emulator.

#include <dlfcn.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <fstream>

#include "compiler/common/embedded.hpp"
#include "compiler/toolchain/compiler.hpp"
#include "runtime-core/abi/helpers.hpp"

#ifdef __x86_64__
extern "C" double Sleef_cbrt_u35(double);  // NOLINT(readability-identifier-naming): this is SLEEF's name
#endif

namespace pdsl::toolchain {
namespace {

/// Gives the flags that link a module to the SLEEF which this library has loaded. So a user need not install one, and
/// a module finds it by its name alone, wherever it was built.
Words link_to_sleef() {
#ifdef __x86_64__
  Dl_info sleef{};
  dladdr(reinterpret_cast<void*>(&Sleef_cbrt_u35), &sleef);
  std::error_code ignored;
  return {"-Wl,--as-needed", std::filesystem::weakly_canonical(sleef.dli_fname, ignored)};
#else
  return {};
#endif
}
/// They are found on loading, since the path may be relative to a folder that the program then leaves.
const Words sleef_flags = link_to_sleef();

/// Gives what -march=native depends on. Nodes of different kinds may share one home folder.
std::string processor() {
  std::ifstream info("/proc/cpuinfo");
  std::string text;
  for (std::string line; std::getline(info, line) && !line.empty();) {
    for (const char* key : {"vendor_id", "cpu family", "model\t", "flags", "Features", "CPU part"}) {
      if (line.starts_with(key)) text += line;
    }
  }
  return text;
}

/// Gives a command that lacks only the source and the level of optimisation.
Command host_command(const Words& flags) {
  const auto program = find_compiler("PDSL_CXX", {"g++", "c++", "clang++"});
  if (!program) report_missing("a C++ compiler", "PDSL_CXX", "g++", "install one (on Debian: apt install g++)");
  // The IR has decided which multiply-adds fuse, so that every variant of a kernel rounds alike.
  Words words = {*program,
                 "-std=c++20",
                 "-shared",
                 "-fPIC",
                 "-pipe",
                 "-w",
                 "-fvisibility=hidden",
                 "-ffp-contract=off",
                 "-fno-math-errno",
                 "-fno-strict-aliasing",
                 "module.cpp",
                 "-o",
                 "module.so"};
  append(words, flags);
  return {.words = words, .settings = {}, .files = {}, .product = "module.so"};
}

std::string identity_of(const Command& command) {
  std::string all = toolchain::identity_of(command.words[0]) + fmt::to_string(fmt::join(command.words, "\n"));
  for (const auto& [name, text] : command.files) all += fmt::format("\n{} {}\n{}", name, text.size(), text);
  return all;
}

std::string build_on_host(Command command, const char* level, const ModuleSource& source, const BuildFolder& folder) {
  command.words.emplace_back(level);
  command.files["module.cpp"] = source.text;
  return folder.run(command);
}

}  // namespace

std::vector<Compiler> cpu_compilers(const Platform& platform) {
  const std::string architecture = platform.architectures.empty() ? "native" : platform.architectures.back();
  // GCC's replacement of temporaries would undo the order that the printer gave the statements.
  Command command = host_command({"-fno-tree-ter", "-fopenmp", "-march=" + architecture});
  append(command.words, sleef_flags);
  const auto build = [command](const ModuleSource& source, const BuildFolder& folder) {
    // -O1 takes half the time, and its code is up to a third slower. A model with bonds, angles and torsions lies just
    // below this length, and takes some seconds at -O2.
    constexpr std::size_t long_kernels = 89'000;
    return build_on_host(command, source.kernel_bytes > long_kernels ? "-O1" : "-O2", source, folder);
  };
  return {{identity_of(command) + processor(), build}};
}

std::vector<Compiler> emulator_compilers(const Platform& platform) {
  constexpr std::string_view headers = "runtime-gpu/emulator/include/";
  Command command = host_command(
      {"-Iinclude", fmt::format("-DPDSL_ARCHITECTURES=\"{}\"", list_of_architectures(platform.architectures))});
  // This skips the Bessel functions and their like, which are two thirds of the time to read GCC's <cmath>.
  command.words.emplace_back("-D_GLIBCXX_BITS_SPECFUN_H");
#ifdef PDSL_SANITIZE
  append<std::string>(command.words, {"-fsanitize=address", "-g"});
#endif
  for (const auto& [path, text] : embedded_files()) {
    if (path.starts_with(headers)) command.files["include/" + path.substr(headers.size())] = text;
  }
  const auto build = [command](const ModuleSource& source, const BuildFolder& folder) {
    return build_on_host(command, "-O1", source, folder);
  };
  return {{identity_of(command), build}};
}

}  // namespace pdsl::toolchain
