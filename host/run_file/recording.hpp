#pragma once

#include "host/engine/snapshot.hpp"
#include "host/run_file/average.hpp"
#include "host/run_file/log_table.hpp"
#include "host/run_file/stages.hpp"

namespace pdsl::host {

/// What a run file asks to have written, checked. Paths are absolute, since a host may change its folder as it runs.
struct Recording {
  /// A log or an output.
  struct Stream {
    Entry where;       ///< An error points here: at its file's name, or else at its table.
    std::string name;  ///< This is as the run file has it, and is empty for a log without a file.
    std::filesystem::path path;
    Spacing every;
    std::optional<std::int64_t> stage;  ///< It belongs to this stage, or else to the whole run.
    std::optional<LogTable> log = {};
    const formats::Format* format = nullptr;  ///< This is null for a log.
    FrameContents contents = {};
  };

  /// Refuses to write one file twice, or over any of `inputs`.
  Recording(RunFile& file, Model& model, std::span<const Stage> stages, const formats::Cell& cell,
            const RunOptions& options, std::vector<std::filesystem::path> inputs);
  static std::filesystem::path checkpoint_path(const Entry& run, const RunOptions& options);

  /// Every file that a run writes, unless it fails.
  std::vector<std::filesystem::path> paths() const;
  /// Refuses an output whose format cannot hold the present state. Gives a note if files number it in another way.
  std::string try_outputs(Engine& engine) const;

  std::vector<Stream> streams;
  std::vector<Average> averages;
  std::filesystem::path checkpoint;
  Spacing checkpoint_every;
  std::filesystem::path statistics;
  std::filesystem::path failed_state;
};

/// Gives each `[[output]]`.
std::vector<Entry> output_tables(const Entry& run);
/// Gives what such a table asks to have in its frames.
FrameContents contents_of_output(const Entry& table, Model& model);

}  // namespace pdsl::host
