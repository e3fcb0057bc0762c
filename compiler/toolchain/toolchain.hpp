#pragma once
// Turns emitted source into a module, by way of the system's compilers and a cache.

#include <filesystem>
#include <optional>
#include <stdexcept>
#include <vector>

#include "compiler/common/target.hpp"

namespace pdsl::toolchain {

/// A compiler is missing or failed.
struct BuildError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Platform {
  Target target = Target::cpu;
  bool emulated = false;
  std::vector<std::string> architectures = {};  ///< If this is empty, the target has a default.
  /// This is there when the module is for a GPU at hand, and is as in its traits. The compiler must then suit the
  /// driver, and may build for an older architecture if it does not know the GPU's own.
  std::optional<int> driver_release = {};
};

/// Says whether `name` has the form of an architecture of the target.
bool is_architecture(Target target, const std::string& name);

/// Throws BuildError unless there is a compiler for the platform.
void require_compiler(const Platform& platform);

/// Gives the module for a source, and builds it unless the cache has it. Many processes may call this at once.
std::filesystem::path cached_module(const ModuleSource& source, const Platform& platform);

/// Gives the bytes of a module in the cache, for a machine that has another cache.
std::string bytes_of_module(const std::filesystem::path& entry);
/// Puts such bytes into this machine's cache, under the entry's own file name, unless they are there already.
std::filesystem::path adopt_module(const std::string& name, const std::string& bytes);

}  // namespace pdsl::toolchain
