#pragma once

#include <filesystem>

namespace pdsl::text {

/// Keeps other jobs from writing a file, which need not be there yet.
///
/// The system holds the lock, and no file stands for it, so a job that is killed leaves nothing behind. It has two
/// parts. One is on the file's name within its folder, and holds on this machine. The other is on the file itself, once
/// that is there, and holds on all machines that share a file system with locks.
class FileLock {
 public:
  /// Throws UserError if another job has the file. Missing folders are made.
  explicit FileLock(const std::filesystem::path& path);
  FileLock(const FileLock&) = delete;
  FileLock& operator=(const FileLock&) = delete;
  ~FileLock();

  /// To be called when the file has been made or replaced.
  void follow_file();

 private:
  bool lock_name();
  bool lock_file();

  std::filesystem::path path_;
  int folder_ = -1;
  int file_ = -1;
};

/// Tells whether a file has been written since an earlier look.
struct FileStamp {
  std::uintmax_t size = 0;
  std::filesystem::file_time_type time = {};
  bool exists = false;

  static FileStamp of(const std::filesystem::path& path);
  bool operator==(const FileStamp&) const = default;
};

}  // namespace pdsl::text
