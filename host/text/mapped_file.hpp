#pragma once

#include <filesystem>
#include <functional>
#include <string_view>

namespace pdsl::text {

/// A file's bytes, of which only those that are looked at take up memory. A gzipped file is unpacked into a temporary
/// one first.
class MappedFile {
 public:
  /// Throws UserError. Of a gzipped file that does not begin with `start`, only a little is unpacked.
  MappedFile(const std::filesystem::path& path, std::string_view start);
  MappedFile(const MappedFile&) = delete;
  MappedFile& operator=(const MappedFile&) = delete;
  ~MappedFile();

  std::string_view bytes() const { return {static_cast<const char*>(memory_), size_}; }
  /// Gives back the memory of what has been looked at. The bytes stay as they are.
  void release_memory() const;

 private:
  void* memory_ = nullptr;
  std::size_t size_ = 0;
};

}  // namespace pdsl::text
