#pragma once

#include <cstdint>
#include <filesystem>
#include <string_view>

namespace pdsl::text {

/// A file being written, whose every failure is a runtime::Failure that names it. Missing folders are made.
class OutputFile {
 public:
  /// Opens the file and cuts it to `size`, which it must have reached.
  explicit OutputFile(const std::filesystem::path& path, std::int64_t size = 0);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  std::int64_t size() const { return size_; }
  /// Adds all of the bytes or none.
  void append(std::string_view bytes);
  /// Appends text, as a gzip member of its own if the name ends in .gz, so that the file can be cut after any of them.
  void append_text(std::string_view text);
  void write_at(std::int64_t offset, std::string_view bytes);
  void cut(std::int64_t size);
  void sync();

 private:
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  int descriptor_ = -1;
  bool is_plain_ = true;  ///< This is false for a pipe or a terminal.
  std::int64_t size_ = 0;
};

/// Replaces a file in one step, by way of a synced temporary one. Gzips if the name ends in .gz.
void replace_file(const std::filesystem::path& path, std::string_view bytes);
/// Throws unless `replace_file` has a chance.
void check_replaceable(const std::filesystem::path& path);
/// Gives what would keep a file from being written, as a value of errno, or else 0. It changes nothing.
int obstacle_to_writing(const std::filesystem::path& path);
/// Gives "cannot write `path`: cause".
std::string cannot_write_message(const std::filesystem::path& path, int cause);

}  // namespace pdsl::text
