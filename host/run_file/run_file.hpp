#pragma once
// A run file and the model that it names. Each needs the other: the model takes its dimension and its globals from the
// file, and any number in the file may be an expression of the globals. So such numbers are worked out in a second,
// silent reading of the model, which is made only if there are any.

#include "host/run_file/entry.hpp"
#include "host/run_file/resuming.hpp"

namespace pdsl::host {

class RunFile {
 public:
  /// `options` must outlive this. `module` names one that holds the model, if any does.
  RunFile(const std::filesystem::path& path, const Options& options, std::filesystem::path module = {});
  RunFile(const RunFile&) = delete;
  RunFile& operator=(const RunFile&) = delete;
  ~RunFile() { root_.calculate_with({}); }

  const Entry& root() const { return root_; }
  /// From now on, the globals that this keeps count too.
  void resume(const Resumption& resumption) {
    resumption_.emplace(resumption);
    for_numbers_.reset();
  }

  /// From now on, the file's expressions see these values of globals, as those of a stage should.
  void calculate_in_stage(GlobalValues values) { of_stages_ = std::move(values); }

  /// Reads the model, chooses its simulation unless there are stages, and gives its globals their values. `merged` has
  /// the file's settings.
  Model read_model(int dimension, const Options& merged, const runtime::Module* module = nullptr,
                   Resumption* resumption = nullptr);

 private:
  Model open_model(int dimension, const Options& options, const runtime::Module* module) const;
  Model silent_model(int dimension) const;
  Array calculate(const Text& text);

  Entry root_;
  const Options& options_;
  std::filesystem::path module_;
  std::optional<Resumption> resumption_;
  std::optional<int> dimension_;
  std::optional<Model> for_numbers_;
  GlobalValues of_stages_;
};

}  // namespace pdsl::host
