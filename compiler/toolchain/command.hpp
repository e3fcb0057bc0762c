#pragma once

#include <map>

#include "compiler/toolchain/toolchain.hpp"

namespace pdsl::toolchain {

constexpr const char* module_file = "module.so";

/// A compiler run in an empty folder. All names in it are ours: nvcc and hipcc pass theirs on to a shell.
struct Command {
  std::vector<std::string> words;
  std::vector<std::string> settings;
  std::map<std::string, std::string_view> files;
  bool depends_on_processor = false;  ///< If this is set, the same command may build other code on another machine.
};

/// Throws BuildError if the platform's compiler is not installed.
Command compile_command(const ModuleSource& source, const Platform& platform);

}  // namespace pdsl::toolchain
