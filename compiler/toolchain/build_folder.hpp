#pragma once

#include <optional>

#include "compiler/toolchain/command.hpp"

namespace pdsl::toolchain {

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
  /// Builds a module, seals it, and moves it to its place in the cache. Throws BuildError.
  void build(const Command& command, const std::filesystem::path& entry) const;

 private:
  [[noreturn]] void report_full_disk() const;

  std::filesystem::path folder_;
  std::optional<Descriptor> in_use_;
};

/// Says whether an entry of the cache is a module whose every byte is as it was built. It ends in its own checksum.
bool is_intact(const std::filesystem::path& entry);

}  // namespace pdsl::toolchain
