#include "compiler/toolchain/build_folder.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sys/file.h>
#include <unistd.h>
#include <xxhash.h>

#include <cstring>
#include <fstream>
#include <sstream>

#include "compiler/toolchain/process.hpp"
#include "runtime-core/abi/library_file.hpp"

namespace pdsl::toolchain {
namespace {

namespace fs = std::filesystem;

constexpr const char* folder_prefix = "building-";
constexpr const char* lock_file = "in-use";  // It is locked while its folder's build lasts.

std::string bytes_of(const fs::path& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

/// The loader ignores what follows a library.
std::string seal_of(std::string_view library) {
  return fmt::format("\nxxh3 {:016x}\n", XXH3_64bits(library.data(), library.size()));
}

bool is_abandoned(const fs::path& folder) {
  std::error_code failed;
  const auto age = fs::file_time_type::clock::now() - fs::last_write_time(folder, failed);
  const Descriptor lock(folder / lock_file, O_RDWR);
  // On a shared disk a lock may not reach other machines, so a free lock is proof only after any likely build.
  const bool is_free = lock.number() < 0 || flock(lock.number(), LOCK_EX | LOCK_NB) == 0;
  return !failed && is_free && age > std::chrono::hours(1);
}

bool has_our_files(const fs::path& folder) {
  std::error_code ignored;
  return fs::exists(folder / lock_file, ignored) || fs::exists(folder / output_file, ignored);
}

void remove_abandoned_folders(const fs::path& cache) {
  std::error_code failed;
  for (fs::directory_iterator entry(cache, failed); !failed && entry != fs::directory_iterator();
       entry.increment(failed)) {
    std::error_code ignored;
    const bool is_ours = entry->path().filename().string().starts_with(folder_prefix);
    if (is_ours && has_our_files(entry->path()) && is_abandoned(entry->path())) {
      fs::remove_all(entry->path(), ignored);
    }
  }
}

}  // namespace

Descriptor::Descriptor(const fs::path& path, int flags) : number_(open(path.c_str(), flags | O_CLOEXEC, 0666)) {}
Descriptor::~Descriptor() { close(number_); }

BuildFolder::BuildFolder(const fs::path& cache) {
  remove_abandoned_folders(cache);
  std::string pattern = cache / (folder_prefix + std::string("XXXXXX"));
  if (mkdtemp(pattern.data()) == nullptr) return;
  folder_ = pattern;
  flock(in_use_.emplace(folder_ / lock_file, O_RDWR | O_CREAT).number(), LOCK_EX);
}

BuildFolder::~BuildFolder() {
  in_use_.reset();
  std::error_code ignored;
  fs::remove_all(folder_, ignored);
}

void BuildFolder::report_full_disk() const {
  throw BuildError(
      fmt::format("error: the disk that holds the module cache, {}, is full or over its quota\n"
                  "help: make room there, or set PDSL_CACHE_DIR to a folder on another disk\n",
                  folder_.parent_path().string()));
}

std::string BuildFolder::run(const Command& command) const {
  for (const auto& [name, text] : command.files) {
    std::error_code ignored;
    fs::create_directories((folder_ / name).parent_path(), ignored);
    if (!(std::ofstream(folder_ / name, std::ios::binary) << text << std::flush)) report_full_disk();
  }
  std::vector<std::string> settings = command.settings;
  settings.emplace_back("TMPDIR=.");  // The compiler's own files then go with this folder.
  settings.emplace_back("LC_ALL=C");  // Its messages are searched below.
  const Outcome outcome = run_program(command.words, folder_, settings);
  const fs::path product = folder_ / command.product;
  const bool is_library = product.extension() == ".so";
  if (outcome.was_killed) throw BuildError("error: the compiler was stopped by a signal\n");
  if (!outcome.succeeded || !(is_library ? abi::is_whole_library(product) : fs::exists(product))) {
    // On a full disk even the compiler's message may be lost.
    constexpr std::uintmax_t nearly_nothing = 1 << 20;
    std::error_code failed;
    const auto mentions = [&](int cause) { return outcome.output.find(std::strerror(cause)) != std::string::npos; };
    if (mentions(ENOSPC) || mentions(EDQUOT) || fs::space(folder_, failed).available < nearly_nothing) {
      report_full_disk();
    }
    report_failure(fmt::to_string(fmt::join(command.words, " ")), outcome.output);
  }
  return bytes_of(product);
}

std::string BuildFolder::last_output() const { return bytes_of(folder_ / output_file); }

void BuildFolder::store(const std::string& library, const fs::path& entry) const {
  const fs::path module = folder_ / "sealed.so";
  if (!(std::ofstream(module, std::ios::binary) << library << seal_of(library) << std::flush)) report_full_disk();
  fsync(Descriptor(module, O_RDONLY).number());
  fs::rename(module, entry);
}

void report_failure(const std::string& compiler, const std::string& output) {
  constexpr std::size_t shown = 4000;
  // GCC 9 does not know the standard, and GCC 10 not this builtin.
  const bool is_too_old = output.find("-std=c++20") != std::string::npos ||
                          output.find("'__builtin_bit_cast' was not declared") != std::string::npos;
  const char* help =
      is_too_old ? "help: load a newer compiler, such as GCC 11 or later, or name one in PDSL_CXX\n" : "";
  throw BuildError(fmt::format("error: the compiler failed on the generated code\n  {}\n{}\n{}", compiler,
                               output.substr(0, shown), help));
}

std::string bytes_of_module(const fs::path& entry) {
  const std::string sealed = bytes_of(entry);
  return sealed.substr(0, sealed.size() - std::min(seal_of("").size(), sealed.size()));
}

bool is_intact(const fs::path& entry) {
  const std::string bytes = bytes_of(entry);
  const std::size_t seal_size = seal_of("").size();
  return bytes.size() > seal_size &&
         bytes.ends_with(seal_of(std::string_view(bytes).substr(0, bytes.size() - seal_size)));
}

}  // namespace pdsl::toolchain
