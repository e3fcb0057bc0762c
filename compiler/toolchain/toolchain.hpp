#pragma once
// Turns emitted source into a module, by way of the system's compilers and a cache.

#include <filesystem>
#include <stdexcept>

#include "compiler/emit/emit.hpp"

namespace pdsl::toolchain {

/// A compiler is missing or failed.
struct BuildError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Platform {
  emit::Target target = emit::Target::cpu;
  bool emulated = false;
  std::vector<std::string> architectures = {};  ///< Empty for the default.
};

/// Whether `name` has the form of an architecture of the target.
bool is_architecture(emit::Target target, const std::string& name);

/// The module for a source, built unless the cache has it. Safe to call from many processes at once.
std::filesystem::path cached_module(const std::string& source, const Platform& platform);

}  // namespace pdsl::toolchain
