#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace pdsl::toolchain {

/// Gives an executable by path, or by name on PATH.
std::optional<std::filesystem::path> find_program(const std::string& name);

/// Gives a variable of the environment, which is empty if it is not set.
std::string setting(const char* name);

/// A program's output is kept under this name in its folder.
constexpr const char* output_file = "output.txt";

struct Outcome {
  bool succeeded = false;
  bool was_killed = false;
  std::string output;  ///< This holds both standard output and standard error.
};

/// Runs a program in a folder, with no shell. `settings` are NAME=VALUE, and go before the inherited environment.
/// If this process dies or is interrupted first, the program and all that it started are killed, and the folder is
/// removed.
Outcome run_program(std::vector<std::string> command, const std::filesystem::path& folder,
                    std::vector<std::string> settings);

}  // namespace pdsl::toolchain
