#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string_view>

#include "runtime-core/ranks/ranks.hpp"

namespace pdsl::text {

/// Says whether a name ends in .gz.
bool is_gzip(const std::filesystem::path& path);

/// Gives the bytes of some values, for a binary file.
template <class Value>
std::string_view bytes_of(const Value* values, std::size_t count = 1) {
  return {reinterpret_cast<const char*>(values), count * sizeof(Value)};
}

/// A file being written, whose every failure is a runtime::Failure that names it. Missing folders are made.
///
/// The first rank writes it. On the others this only keeps count of the size.
class OutputFile {
 public:
  /// Opens the file and cuts it to `size`, which it must have reached.
  explicit OutputFile(const std::filesystem::path& path, std::int64_t size = 0,
                      runtime::Ranks& ranks = runtime::Ranks::alone());
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  std::int64_t size() const { return size_; }
  /// Adds all of the bytes or none.
  void append(std::string_view bytes);
  /// Does so with the bytes of all ranks in turn. It is collective.
  void append_parts(std::string_view own);
  /// These two do the same, but add a gzip member if the name ends in .gz. The file can be cut after any member.
  void append_encoded(std::string_view bytes);
  void append_text(std::string_view own);
  void write_at(std::int64_t offset, std::string_view bytes);
  void cut(std::int64_t size);
  void sync();

 private:
  friend void replace_file(const std::filesystem::path& path, runtime::Ranks& ranks,
                           const std::function<void(OutputFile&)>& fill);
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  runtime::Ranks& ranks_;
  int descriptor_ = -1;
  bool is_plain_ = false;  ///< This is false for a pipe or a terminal.
  bool is_gzipped_;
  std::int64_t size_ = 0;
};

/// Replaces a file in one step, by way of a synced temporary one. Gzips if the name ends in .gz.
void replace_file(const std::filesystem::path& path, std::string_view bytes);
/// Does so with what `fill` writes. It is collective.
void replace_file(const std::filesystem::path& path, runtime::Ranks& ranks,
                  const std::function<void(OutputFile&)>& fill);
/// Throws unless `replace_file` has a chance.
void check_replaceable(const std::filesystem::path& path);
/// Gives what would keep a file from being written, as a value of errno, or else 0. It changes nothing.
int obstacle_to_writing(const std::filesystem::path& path);
/// Gives "cannot write `path`: cause".
std::string cannot_write_message(const std::filesystem::path& path, int cause);

}  // namespace pdsl::text
