#pragma once
// The one place where text files are decoded.

#include <zlib.h>

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "runtime-core/abi/errors.hpp"

namespace pdsl::text {

/// Throws UserError with the cause, unless there is a file to read.
void check_readable(const std::filesystem::path& path);

/// A text file, line by line, as UTF-8: plain or gzipped, UTF-8, UTF-16 or Latin-1, with any line ends.
class Lines {
 public:
  explicit Lines(const std::filesystem::path& path);

  /// Moves to the next line, or returns false at the end.
  bool next();
  /// Reads on, past lines that are blank or start with `#`.
  bool next_content();
  /// Makes `next` give this line again.
  void put_back() { is_put_back_ = true; }

  const std::string& line() const { return line_; }
  std::int64_t number() const { return number_; }
  const std::string& name() const { return name_; }
  /// Says whether the last line read has nothing after its last value, not even a line end, as when a file is cut
  /// short.
  bool stops_within_value() const { return stops_within_value_; }
  /// Says whether reading has come to the end of the file, or to where its gzip data breaks off.
  bool is_at_end() const { return is_at_end_; }

  /// Gives "file:line:column: error: message", and the line. The column is that of `part`, if it is a view of the line.
  std::string describe(std::string_view message, std::string_view part = {}) const {
    return render("error", message, part);
  }
  std::string warning(std::string_view message) const { return render("warning", message, {}); }
  [[noreturn]] void fail(std::string_view message, std::string_view part = {}) const {
    throw LocatedError(describe(message, part));
  }

 private:
  enum class Encoding { unknown, bytes, little_endian, big_endian };
  std::string render(std::string_view severity, std::string_view message, std::string_view part) const;
  bool refill();
  void detect_encoding(std::string& raw);

  std::string name_;
  std::unique_ptr<gzFile_s, int (*)(gzFile)> file_;
  Encoding encoding_ = Encoding::unknown;
  std::string decoded_;
  std::size_t at_ = 0;
  char32_t high_surrogate_ = 0;
  bool after_return_ = false;
  std::string line_;
  std::int64_t number_ = 0;
  bool is_put_back_ = false;
  bool stops_within_value_ = false;
  bool is_at_end_ = false;
};

/// Gives all of a small file, with "\n" line ends. Reading stops a little past `most_bytes`.
std::string read_all(const std::filesystem::path& path, std::size_t most_bytes);

}  // namespace pdsl::text
