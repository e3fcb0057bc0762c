#pragma once
// The ways to make a module of a source.
//
// For the CPU and the emulator, the host's compiler builds a shared library. For a real GPU, the vendor's compiler
// builds the kernels alone, and module_file.cpp puts a library round them. NVRTC and hipRTC come first there, since
// they are several times as fast as nvcc and hipcc, and need no toolkit.

#include <functional>

#include "compiler/toolchain/build_folder.hpp"

namespace pdsl::toolchain {

using Words = std::vector<std::string>;

struct Compiler {
  /// This has all that the module depends on, apart from its source.
  std::string identity;
  /// Gives the bytes of the module. Throws BuildError.
  std::function<std::string(const ModuleSource& source, const BuildFolder& folder)> build;
};

/// Gives the compilers that are installed, in the order to try them. Throws BuildError if there is none.
std::vector<Compiler> compilers_for(const Platform& platform);

// Each of these does that for one kind of platform.
std::vector<Compiler> cpu_compilers(const Platform& platform);
std::vector<Compiler> emulator_compilers(const Platform& platform);
std::vector<Compiler> cuda_compilers(const Platform& platform);
std::vector<Compiler> hip_compilers(const Platform& platform);

/// Finds the program that the variable of the environment names, or else the first of the usual ones.
std::optional<std::filesystem::path> find_compiler(const char* variable, const Words& usual);
[[noreturn]] void report_missing(const std::string& what, const char* variable, const std::string& usual_name,
                                 const std::string& advice);
/// Gives a text that changes when the file is replaced.
std::string identity_of(const std::filesystem::path& file);
/// Joins architectures by "+", less their features such as ":xnack+".
std::string list_of_architectures(Words names);

}  // namespace pdsl::toolchain
