#pragma once

#include <filesystem>
#include <functional>
#include <optional>

#include "pdsl/values.hpp"

namespace pdsl {

/// The size of one of the model's meshes, and the values that it starts with.
struct MeshOptions {
  std::vector<int> cells = {};    ///< The mesh has so many along each edge of the box.
  std::optional<int> order = {};  ///< This is the order of the B-spline, from 1 to 6. It is 2 unless given.
  Values set = {};                ///< A `mut` quantity that is not here starts at zero.
};

/// Parameters of Ewald's method for a long-range interaction. Those that are not given are chosen to suit the rest.
struct LongRangeOptions {
  std::optional<double> cutoff = {};     ///< The near part ends here.
  std::optional<double> splitting = {};  ///< The near part is erfc(splitting r)/r.
  std::vector<int> cells = {};           ///< The mesh has so many along each edge of the box.
  std::optional<int> order = {};         ///< This is the order of the B-spline, from 3 to 8.
};

/// How to make a simulation. What is given here wins over a run file or a checkpoint.
struct Options {
  std::string target = "auto";  ///< This is auto, cpu, cuda or hip.
  std::optional<int> emulate;  ///< Runs a GPU target's code on the CPU, with warps of 32 or 64, or with 0 the vendor's.
  int threads = 0;             ///< With 0, all the cores are used, or on several ranks a share of them.
  std::optional<int> device;
  std::vector<std::string> architectures;  ///< If this is empty, the module is built for this machine.

  std::string simulation;  ///< Needed only if the model has several.
  Values globals;          ///< An expression here must be constant.
  std::optional<std::uint64_t> seed;
  std::optional<double> skin;  ///< Unless this is given, it is tuned while running.

  bool profile = false;
  /// Gets each warning. Without it they go to standard error.
  std::function<void(const std::string&)> on_warning;
  /// Gets what `pdslc run` prints about the set-up, and the lines of the log's table.
  std::function<void(const std::string&)> on_note;

  /// If this is set, a step that faults is taken back, which needs a second copy of the particles. If not, the state
  /// stays as the fault left it, and the next run warns that it repeats part of the step.
  bool undo_faults = true;

  std::map<std::string, Tables> tables = {};  ///< These are the globals of the type `table`.

  /// This is "double", or "mixed" for pair loops in float. If it is empty, a module, a checkpoint or a run file
  /// decides, and else it is "double".
  std::string precision = {};

  /// Under a launcher such as mpirun, "all" ranks run one simulation, and with "self" each runs its own. If this is
  /// empty, the variable PDSL_RANKS decides, and else it is "all".
  std::string ranks = {};
  /// With this, the ranks of one communicator run the simulation. It is what `MPI_Comm_c2f` gives.
  std::optional<int> communicator = {};

  std::map<std::string, MeshOptions> meshes = {};           ///< Each mesh of the model needs its `cells`.
  std::map<std::string, LongRangeOptions> long_range = {};  ///< The keys are interactions.
};

/// How a file of particles is written. Each of these is as in a run file's `[[output]]`, and may be empty.
struct FileOptions {
  std::string format = {};
  std::string precision = {};  ///< A GSD file has "single" or "double".
  std::string units = {};      ///< The simulation's are "real", "metal" or "gromacs", for a format that has its own.
};

/// What only a run file needs.
struct RunOptions : Options {
  std::optional<std::int64_t> steps;
  std::filesystem::path output_folder;
  std::filesystem::path module;      ///< This names a module that was built ahead of time.
  std::filesystem::path statistics;  ///< A JSON file to write when a run ends.
  bool resume = false;
  bool overwrite = false;
};

}  // namespace pdsl
