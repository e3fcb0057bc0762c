#pragma once

#include "host/engine/snapshot.hpp"

namespace pdsl::host {

/// The files that a host writes frame by frame.
class Trajectories {
 public:
  /// Writes the state as a new file, or after the frames that the file has. It is collective.
  void write(Engine& engine, const std::filesystem::path& file, const std::vector<std::string>& quantities, bool append,
             const FileOptions& options);

 private:
  struct Written {
    std::vector<std::string> quantities;
    const formats::Format* format;
    formats::Scale scale;
    formats::Mark mark;
  };
  std::map<std::filesystem::path, Written> files_;
};

}  // namespace pdsl::host
