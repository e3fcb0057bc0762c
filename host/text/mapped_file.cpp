#include "host/text/mapped_file.hpp"

#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>

#include "host/text/text_input.hpp"
#include "runtime-core/device/device.hpp"

namespace pdsl::text {
namespace {

using OpenFile = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

/// The new file has no name, so nothing is left of it however the process ends.
OpenFile unpacked(gzFile packed, const std::filesystem::path& path, std::string_view start) {
  std::string name = std::filesystem::temp_directory_path() / "pdsl-unpacked-XXXXXX";
  OpenFile file(fdopen(mkstemp(name.data()), "w+b"), std::fclose);
  if (file) unlink(name.c_str());
  bool is_well = file != nullptr;
  std::string block(1 << 20, '\0');
  for (bool is_first = true; is_well; is_first = false) {
    const int size = gzread(packed, block.data(), static_cast<unsigned>(block.size()));
    if (size <= 0) break;
    is_well = std::fwrite(block.data(), size, 1, file.get()) == 1;
    if (is_first && !block.starts_with(start)) break;
  }
  if (is_well && std::fflush(file.get()) == 0) return file;
  throw runtime::Failure(fmt::format("cannot unpack `{}` into the folder for temporary files: {}\nhelp: set TMPDIR",
                                     path.string(), std::strerror(errno)));
}

}  // namespace

MappedFile::MappedFile(const std::filesystem::path& path, std::string_view start) {
  check_readable(path);
  const std::unique_ptr<gzFile_s, int (*)(gzFile)> packed(gzopen(path.c_str(), "rbe"), gzclose);
  const bool is_plain = !packed || gzdirect(packed.get()) != 0;
  const OpenFile file =
      is_plain ? OpenFile(std::fopen(path.c_str(), "rbe"), std::fclose) : unpacked(packed.get(), path, start);
  struct stat status {};
  if (!file || fstat(fileno(file.get()), &status) != 0) throw UserError(fmt::format("cannot open `{}`", path.string()));
  if (status.st_size == 0) return;
  void* memory = mmap(nullptr, status.st_size, PROT_READ, MAP_PRIVATE, fileno(file.get()), 0);
  if (memory == MAP_FAILED) throw UserError(fmt::format("cannot read `{}`: {}", path.string(), std::strerror(errno)));
  memory_ = memory;
  size_ = status.st_size;
}

MappedFile::~MappedFile() {
  if (memory_ != nullptr) munmap(memory_, size_);
}

void MappedFile::release_memory() const {
  if (memory_ != nullptr) madvise(memory_, size_, MADV_DONTNEED);
}

}  // namespace pdsl::text
