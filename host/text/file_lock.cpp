#include "host/text/file_lock.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>
#include <xxhash.h>

#include <random>
#include <thread>

namespace pdsl::text {

namespace fs = std::filesystem;

FileLock::FileLock(const fs::path& path) {
  std::error_code ignored;
  if (fs::exists(path, ignored) && !fs::is_regular_file(path, ignored)) return;  // Many may write to /dev/null.
  path_ = fs::weakly_canonical(path, ignored);
  fs::create_directories(path_.parent_path(), ignored);
  if (lock_name() && lock_file()) return;
  close(folder_);
  throw UserError(fmt::format(
      "another job is writing `{}`\nhelp: wait until it ends, or give this one its own --output-dir", path.string()));
}

FileLock::~FileLock() {
  if (file_ >= 0) close(file_);
  if (folder_ >= 0) close(folder_);
}

/// A name is one byte of its folder. A folder takes only shared locks, so a job takes one and then looks for another.
bool FileLock::lock_name() {
  folder_ = open(path_.parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  const std::string name = path_.filename();
  const auto request = [&](int command, int kind) {
    struct flock range {};
    range.l_type = static_cast<short>(kind);
    range.l_start = static_cast<off_t>(XXH3_64bits(name.data(), name.size()) >> 2);
    range.l_len = 1;
    return fcntl(folder_, command, &range) == 0 ? range.l_type : F_UNLCK;  // A file system may have no locks.
  };
  // Two jobs that come at the same moment see one another. Each then waits for a time of its own.
  constexpr int tries = 8;
  constexpr unsigned longest_wait = 20'000;  // This is in microseconds.
  for (int attempt = 0; attempt < tries; ++attempt) {
    request(F_OFD_SETLK, F_RDLCK);
    if (request(F_OFD_GETLK, F_WRLCK) == F_UNLCK) return true;
    request(F_OFD_SETLK, F_UNLCK);
    std::this_thread::sleep_for(std::chrono::microseconds(std::random_device()() % longest_wait));
  }
  return false;
}

bool FileLock::lock_file() {
  if (file_ >= 0) close(file_);
  file_ = open(path_.c_str(), O_WRONLY | O_CLOEXEC);
  if (file_ < 0 || flock(file_, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) return true;
  close(file_);
  file_ = -1;
  return false;
}

void FileLock::follow_file() {
  if (!path_.empty()) lock_file();
}

FileStamp FileStamp::of(const fs::path& path) {
  std::error_code ignored;
  if (!fs::is_regular_file(path, ignored)) return {};
  return {fs::file_size(path, ignored), fs::last_write_time(path, ignored), true};
}

}  // namespace pdsl::text
