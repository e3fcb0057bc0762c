#pragma once

#include "host/engine/session.hpp"
#include "host/engine/snapshot.hpp"
#include "host/run_file/log_table.hpp"

namespace pdsl::host {

/// What a run file asks to have written, checked.
struct Recording {
  /// The log or an output.
  struct Stream {
    std::string name;  ///< As the run file has it. Empty for a log without a file.
    std::filesystem::path path;
    std::int64_t every = 0;
    const formats::Format* format = nullptr;  ///< Null for the log.
    std::vector<std::string> quantities = {};
  };

  /// Refuses to write one file twice, or over any of `inputs`.
  Recording(const Entry& run, Model& model, const formats::Cell& cell, const RunOptions& options,
            std::vector<std::filesystem::path> inputs);
  static std::filesystem::path checkpoint_path(const Entry& run, const RunOptions& options);

  LogTable log;
  std::vector<Stream> streams;
  std::filesystem::path checkpoint;
  std::int64_t checkpoint_every = 0;
  std::filesystem::path statistics;
  std::filesystem::path failed_state;
};

/// Writes a recording as a session runs. `resumed` says how far each file had come, if the run goes on from a
/// checkpoint.
std::unique_ptr<Observer> make_recorder(Recording recording, Session& session, const RunOptions& options,
                                        const std::optional<std::vector<formats::Checkpoint::File>>& resumed);

}  // namespace pdsl::host
