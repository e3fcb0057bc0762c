#pragma once
// Turns emitted source into a module, by way of the system's compilers and a cache.

#include <filesystem>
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
};

/// Says whether `name` has the form of an architecture of the target.
bool is_architecture(Target target, const std::string& name);

/// Gives the module for a source, and builds it unless the cache has it. Many processes may call this at once.
std::filesystem::path cached_module(const ModuleSource& source, const Platform& platform);

}  // namespace pdsl::toolchain
