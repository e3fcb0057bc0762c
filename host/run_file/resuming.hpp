#pragma once
// A resumed run is the same experiment, so it keeps the options that decide its results: the seed, the simulation, the
// skin, the precision and the values of globals. What is given again wins, then what the first run was given, then the
// run file.

#include "host/engine/snapshot.hpp"
#include "host/run_file/entry.hpp"

namespace pdsl::host {

class Resumption {
 public:
  /// `options` are this run's own, without the run file's.
  Resumption(const Entry& run, const formats::Checkpoint& checkpoint, const Options& options);

  /// Puts the kept seed, skin and precision into options that already have the run file's.
  void keep_settings(Options& merged);
  /// Gives the simulation to choose: the kept one if the model has it, and else `otherwise`.
  std::string keep_simulation(const Model& model, const std::string& otherwise);
  /// Gives the kept values, for the lengths that may depend on them.
  Premises premises() const;
  /// After the run file's values are defined, and before this run's options are.
  void keep_globals(Model& model);

  /// Says what was kept, and warns of what differs from the run that saved the checkpoint of this name.
  void report(const Engine& engine, const Options& options, const std::string& name) const;

  /// Gives what still counts as given, beside this run's own options.
  const formats::Checkpoint::Given& given() const { return given_; }

 private:
  void infer_given_globals(const Model& model);
  std::vector<std::string> differences(const Engine& engine) const;

  Entry run_;
  const formats::Checkpoint& checkpoint_;
  const Options& options_;
  formats::Checkpoint::Given given_;
  std::vector<std::string> kept_;
  std::vector<std::string> lost_;  ///< Globals that were given, and that the model no longer has.
};

}  // namespace pdsl::host
