#pragma once

#include <map>
#include <optional>

#include "compiler/toolchain/toolchain.hpp"

namespace pdsl::toolchain {

/// A compiler run in a build folder. All names in it are ours: nvcc and hipcc pass theirs on to a shell.
struct Command {
  std::vector<std::string> words;
  std::vector<std::string> settings;
  std::map<std::string, std::string_view> files;
  std::string product;  ///< The command leaves this file.
};

/// An open file, which is closed with its scope.
class Descriptor {
 public:
  Descriptor(const std::filesystem::path& path, int flags);
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor();
  int number() const { return number_; }

 private:
  int number_;
};

/// A folder within the cache in which one module is built. It is removed with its scope.
class BuildFolder {
 public:
  /// Also removes the folders that earlier builds left, as when a machine lost power.
  explicit BuildFolder(const std::filesystem::path& cache);
  BuildFolder(const BuildFolder&) = delete;
  BuildFolder& operator=(const BuildFolder&) = delete;
  ~BuildFolder();

  bool exists() const { return !folder_.empty(); }
  /// Gives the bytes of a command's product. Throws BuildError.
  std::string run(const Command& command) const;
  /// Gives what the last command printed.
  std::string last_output() const;
  /// Seals a module, and moves it to its place in the cache. Throws BuildError.
  void store(const std::string& library, const std::filesystem::path& entry) const;

 private:
  [[noreturn]] void report_full_disk() const;

  std::filesystem::path folder_;
  std::optional<Descriptor> in_use_;
};

/// Throws the BuildError for a compiler that refused our code.
[[noreturn]] void report_failure(const std::string& compiler, const std::string& output);

/// Says whether an entry of the cache is a module whose every byte is as it was built. It ends in its own checksum.
bool is_intact(const std::filesystem::path& entry);

}  // namespace pdsl::toolchain
