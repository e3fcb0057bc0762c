#pragma once

#include "host/engine/session.hpp"

namespace pdsl::host {

/// Makes a session with a checkpoint's own model, state and settings, except where the options give others. `name` is
/// for messages. With the path of a module that was built from that model, it needs no compiler.
std::unique_ptr<Session> load_session(const formats::Checkpoint& stored, const std::string& name,
                                      const Options& options, const std::filesystem::path& module,
                                      std::shared_ptr<runtime::Ranks> ranks);

}  // namespace pdsl::host
