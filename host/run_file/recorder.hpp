#pragma once

#include "host/engine/session.hpp"
#include "host/run_file/recording.hpp"
#include "host/text/file_lock.hpp"

namespace pdsl::host {

/// What a run found at the place of its checkpoint when it was opened.
struct EarlierRun {
  text::FileStamp stamp;
  std::optional<formats::Checkpoint> checkpoint = {};  ///< If the run goes on from it.
};

/// Writes a recording as a session runs.
std::unique_ptr<Observer> make_recorder(Recording recording, Session& session, const RunOptions& options,
                                        const EarlierRun& earlier);

}  // namespace pdsl::host
