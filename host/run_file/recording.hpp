#pragma once

#include "host/engine/snapshot.hpp"
#include "host/run_file/log_table.hpp"

namespace pdsl::host {

/// What a run file asks to have written, checked. Paths are absolute, since a host may change its folder as it runs.
struct Recording {
  /// The log or an output.
  struct Stream {
    Entry where;       ///< An error points here: at its file's name, or else at its table.
    std::string name;  ///< This is as the run file has it, and is empty for a log without a file.
    std::filesystem::path path;
    std::int64_t every = 0;
    const formats::Format* format = nullptr;  ///< This is null for the log.
    FrameContents contents = {};
  };

  /// Refuses to write one file twice, or over any of `inputs`.
  Recording(const Entry& run, Model& model, const formats::Cell& cell, const RunOptions& options,
            std::vector<std::filesystem::path> inputs);
  static std::filesystem::path checkpoint_path(const Entry& run, const RunOptions& options);

  /// Every file that a run writes, unless it fails.
  std::vector<std::filesystem::path> paths() const;
  /// Refuses an output whose format cannot hold the present state. Gives a note if files number it in another way.
  std::string try_outputs(Engine& engine) const;

  LogTable log;
  std::vector<Stream> streams;
  std::filesystem::path checkpoint;
  std::int64_t checkpoint_every = 0;
  std::filesystem::path statistics;
  std::filesystem::path failed_state;
};

/// Gives a table's `every`, or else 0.
std::int64_t interval_of(const Entry& table);
/// Gives each `[[output]]`.
std::vector<Entry> output_tables(const Entry& run);
/// Gives what such a table asks to have in its frames.
FrameContents contents_of_output(const Entry& table, Model& model);

}  // namespace pdsl::host
