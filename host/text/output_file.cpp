#include "host/text/output_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <zlib.h>

#include <cstring>

#include "host/text/words.hpp"
#include "runtime-core/device/device.hpp"

namespace pdsl::text {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void cannot_write(const fs::path& path, int cause) {
  throw runtime::Failure(cannot_write_message(path, cause));
}

std::string gzipped(std::string_view text) {
  constexpr std::size_t most = 1 << 30;  // zlib counts in 32 bits.
  constexpr int gzip_window = 15 + 16;
  std::string result;
  do {
    const std::string_view part = text.substr(0, most);
    z_stream stream{};
    if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, gzip_window, 8, Z_DEFAULT_STRATEGY) != Z_OK) {
      throw std::bad_alloc();
    }
    std::string member(deflateBound(&stream, part.size()), '\0');
    stream.next_in = reinterpret_cast<const Bytef*>(part.data());
    stream.avail_in = static_cast<uInt>(part.size());
    stream.next_out = reinterpret_cast<Bytef*>(member.data());
    stream.avail_out = static_cast<uInt>(member.size());
    deflate(&stream, Z_FINISH);
    deflateEnd(&stream);
    result.append(member, 0, stream.total_out);
    text.remove_prefix(part.size());
  } while (!text.empty());
  return result;
}

/// The partial file lies beside the one that a link points to. It has one name, so that a run that was killed leaves no
/// litter for good.
fs::path partial_name(const fs::path& path) { return fs::weakly_canonical(path).string() + ".partial"; }

}  // namespace

bool is_gzip(const fs::path& path) { return lower(path.extension().string()) == ".gz"; }

OutputFile::OutputFile(const fs::path& path, std::int64_t size, runtime::Ranks& ranks)
    : path_(path), ranks_(ranks), is_gzipped_(is_gzip(path)), size_(size) {
  if (!ranks.is_first()) return;
  std::error_code ignored;
  fs::create_directories(path.parent_path(), ignored);
  if (size > 0 && fs::is_regular_file(path, ignored) && static_cast<std::int64_t>(fs::file_size(path)) < size) {
    throw UserError(fmt::format(
        "`{}` is shorter than when the checkpoint was saved\nhelp: restore it, or move it aside to start a new one",
        path.string()));
  }
  descriptor_ = open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
  if (descriptor_ < 0) fail();
  is_plain_ = fs::is_regular_file(path, ignored);
  cut(size);
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) close(descriptor_);
}

void OutputFile::fail() const { cannot_write(path_, errno); }

void OutputFile::write_at(std::int64_t offset, std::string_view bytes) {
  while (ranks_.is_first() && !bytes.empty()) {
    const ssize_t written = is_plain_ ? pwrite(descriptor_, bytes.data(), bytes.size(), offset)
                                      : write(descriptor_, bytes.data(), bytes.size());
    if (written < 0 && errno == EINTR) continue;
    if (written < 0) {
      const int cause = errno;
      cut(size_);
      cannot_write(path_, cause);
    }
    bytes.remove_prefix(written);
    offset += written;
  }
}

void OutputFile::append(std::string_view bytes) {
  write_at(size_, bytes);
  size_ += std::ssize(bytes);
}

void OutputFile::append_parts(std::string_view own) {
  std::int64_t offset = size_;
  size_ += ranks_.stream_to_first(own, [&](std::string_view piece) {
    write_at(offset, piece);
    offset += std::ssize(piece);
  });
}

void OutputFile::append_encoded(std::string_view bytes) { is_gzipped_ ? append(gzipped(bytes)) : append(bytes); }

void OutputFile::append_text(std::string_view own) {
  is_gzipped_ && (ranks_.is_first() || !own.empty()) ? append_parts(gzipped(own)) : append_parts(own);
}

void OutputFile::cut(std::int64_t size) {
  if (is_plain_ && ftruncate(descriptor_, size) != 0) fail();
  size_ = size;
}

void OutputFile::sync() {
  if (is_plain_ && fsync(descriptor_) != 0 && errno != EINVAL) fail();
}

void replace_file(const fs::path& path, std::string_view bytes) {
  replace_file(path, runtime::Ranks::alone(), [&](OutputFile& file) { file.append_text(bytes); });
}

void replace_file(const fs::path& path, runtime::Ranks& ranks, const std::function<void(OutputFile&)>& fill) {
  std::error_code failed;
  // This may be a device, such as /dev/stdout.
  const bool is_in_place = !ranks.is_first() || (fs::exists(path, failed) && !fs::is_regular_file(path, failed));
  const fs::path partial = is_in_place ? path : partial_name(path);
  try {
    OutputFile file(partial, 0, ranks);
    file.is_gzipped_ = is_gzip(path);
    fill(file);
    file.sync();
  } catch (...) {
    if (!is_in_place) fs::remove(partial, failed);
    throw;
  }
  if (is_in_place) return;
  fs::rename(partial, fs::weakly_canonical(path), failed);
  if (failed) cannot_write(path, failed.value());
  const int folder = open(fs::absolute(partial).parent_path().c_str(), O_RDONLY | O_CLOEXEC);
  fsync(folder);  // The new name then survives a crash too. Not every file system can do this.
  close(folder);
}

void check_replaceable(const fs::path& path) {
  if (fs::is_directory(path)) cannot_write(path, EISDIR);
  if (fs::exists(path) && !fs::is_regular_file(path)) return;
  const OutputFile trial(partial_name(path));
  fs::remove(partial_name(path));
}

int obstacle_to_writing(const fs::path& path) {
  std::error_code failed;
  const fs::file_status status = fs::status(path, failed);
  if (fs::is_directory(status) || !path.has_filename()) return EISDIR;
  if (fs::exists(status)) return 0;
  if (failed && failed.value() != ENOENT) return failed.value();
  fs::path folder = fs::absolute(path).parent_path();
  while (!fs::exists(folder, failed) && folder.has_relative_path()) folder = folder.parent_path();
  // Permissions alone do not tell, as for root, so this makes a file.
  std::string trial = folder / ".pdsl-trial-XXXXXX";
  const int descriptor = mkstemp(trial.data());
  if (descriptor < 0) return errno;
  close(descriptor);
  unlink(trial.c_str());
  return 0;
}

std::string cannot_write_message(const fs::path& path, int cause) {
  return fmt::format("cannot write `{}`: {}", path.string(),
                     cause == ENOSPC ? "the disk is full" : std::strerror(cause));
}

}  // namespace pdsl::text
