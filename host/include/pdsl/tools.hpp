#pragma once
// What the command does beside running. A `file` is a model, or a run file if it ends in .toml.

#include "pdsl/options.hpp"

namespace pdsl {

struct CompileOptions : Options {
  std::optional<int> dimension;  ///< 3, unless a run file says otherwise.
};

/// Throws Error with all that is wrong.
PDSL_EXPORT void check(const std::filesystem::path& file, const CompileOptions& options = {});

/// `ir`, `plan` and `passes` are texts for people to read, and their form may change from release to release.
enum class Emit { module, source, ir, schedule, plan, passes };
/// Compiles for `options.target`, where auto means cpu, and gives the bytes of the result.
PDSL_EXPORT std::string compile(const std::filesystem::path& file, Emit what, const CompileOptions& options = {});
/// Compiles in the same way, and writes the result to `output` in one step.
PDSL_EXPORT void compile_to(const std::filesystem::path& file, Emit what, const std::filesystem::path& output,
                            const CompileOptions& options = {});

struct DeviceReport {
  std::string target;
  bool is_usable = false;
  std::string description;  ///< This says what the device is, or why it cannot be used.
};
PDSL_EXPORT std::vector<DeviceReport> devices();

/// Says whether this process is the one that should print for a simulation with these options. It starts no MPI, and so
/// does not know of a communicator.
PDSL_EXPORT bool is_first_rank(const Options& options = {});

PDSL_EXPORT std::vector<std::string> examples();
/// Makes a folder with a copy of an example, and gives the names of its files.
PDSL_EXPORT std::vector<std::string> new_project(const std::filesystem::path& folder, const std::string& example);

PDSL_EXPORT std::string version();
/// Gives the text of `pdslc --version`: the version, the module ABI, the checkpoint format, and what was built in.
PDSL_EXPORT std::string build_report();

}  // namespace pdsl
