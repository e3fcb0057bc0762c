#pragma once

#include <filesystem>
#include <functional>
#include <optional>

#include "pdsl/values.hpp"

namespace pdsl {

/// How to make a simulation. What is given here wins over a run file or a checkpoint.
struct Options {
  std::string target = "auto";  ///< auto, cpu, cuda or hip.
  std::optional<int> emulate;  ///< Runs a GPU target's code on the CPU, with warps of 32 or 64, or with 0 the vendor's.
  int threads = 0;             ///< 0 for all.
  std::optional<int> device;
  std::vector<std::string> architectures;  ///< Empty for this machine's.

  std::string simulation;  ///< Needed only if the model has several.
  Values globals;          ///< An expression here must be constant.
  std::optional<std::uint64_t> seed;
  std::optional<double> skin;  ///< Tuned while running unless given.

  bool profile = false;
  /// Gets each warning. Without it they go to standard error.
  std::function<void(const std::string&)> on_warning;
  /// Gets what `pdslc run` prints about the set-up, and the lines of the log's table.
  std::function<void(const std::string&)> on_note;

  /// Whether a step that faults is taken back, which needs a second copy of the particles. If not, the state stays as
  /// the fault left it, and the next run warns that it repeats part of the step.
  bool undo_faults = true;
};

/// What only a run file needs.
struct RunOptions : Options {
  std::optional<std::int64_t> steps;
  std::filesystem::path output_folder;
  std::filesystem::path module;      ///< Built ahead of time.
  std::filesystem::path statistics;  ///< A JSON file to write when a run ends.
  bool resume = false;
  bool overwrite = false;
};

}  // namespace pdsl
