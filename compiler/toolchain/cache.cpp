// The module cache. An entry is named by a hash of all that went into it, and appears by a rename or not at all.
// One that has since been damaged is built again.

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include <functional>

#include "compiler/toolchain/compiler.hpp"
#include "compiler/toolchain/process.hpp"

namespace pdsl::toolchain {
namespace {

namespace fs = std::filesystem;

std::string key_of(const Compiler& compiler, const ModuleSource& source) {
  const std::string all = compiler.identity + "\n" + source.text;
  const XXH128_hash_t hash = XXH3_128bits(all.data(), all.size());
  return fmt::format("{:016x}{:016x}", hash.high64, hash.low64);
}

/// Gives the folders in order of preference. The last is for a home that cannot be written, as on some compute nodes.
std::vector<fs::path> cache_folders() {
  const auto setting = [](const char* name) { return fs::path(toolchain::setting(name)); };
  const fs::path temporary = setting("TMPDIR").empty() ? "/tmp" : setting("TMPDIR");
  const fs::path fallback = temporary / fmt::format("pdsl-cache-{}", getuid());
  if (!setting("PDSL_CACHE_DIR").empty()) return {fs::absolute(setting("PDSL_CACHE_DIR")), fallback};
  if (setting("XDG_CACHE_HOME").is_absolute()) return {setting("XDG_CACHE_HOME") / "pdsl", fallback};
  if (setting("HOME").is_absolute()) return {setting("HOME") / ".cache/pdsl", fallback};
  return {fallback};
}

/// Code is loaded from the cache, so one in a shared place must be this user's alone.
bool make_private(const fs::path& folder) {
  mkdir(folder.c_str(), S_IRWXU);
  struct stat status {};
  return lstat(folder.c_str(), &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == getuid() &&
         (status.st_mode & (S_IWGRP | S_IWOTH)) == 0;
}

/// Gives the entry of a key. If that is missing, `make` gives its bytes.
fs::path entry_for(const std::string& key, const std::function<std::string(const BuildFolder&)>& make) {
  const std::vector<fs::path> folders = cache_folders();
  for (const fs::path& folder : folders) {
    if (&folder == &folders.back() && !make_private(folder)) break;
    fs::path entry = folder / (key + ".so");
    if (is_intact(entry)) return entry;
    std::error_code ignored;
    fs::create_directories(folder, ignored);
    // The lock only saves work. Where the file system has none, each job builds its own copy and the last rename wins.
    const Descriptor lock(folder / (key + ".lock"), O_RDWR | O_CREAT);
    flock(lock.number(), LOCK_EX);
    if (is_intact(entry)) return entry;
    const BuildFolder build_folder(folder);
    if (!build_folder.exists()) continue;
    build_folder.store(make(build_folder), entry);
    fs::remove(folder / (key + ".lock"), ignored);
    return entry;
  }
  throw BuildError(
      fmt::format("error: cannot write to the module cache in {}\nhelp: set PDSL_CACHE_DIR to a folder of your own\n",
                  folders.front().string()));
}

}  // namespace

fs::path cached_module(const ModuleSource& source, const Platform& platform) {
  std::string failures;
  for (const Compiler& compiler : compilers_for(platform)) {
    try {
      return entry_for(key_of(compiler, source),
                       [&](const BuildFolder& folder) { return compiler.build(source, folder); });
    } catch (const BuildError& error) {
      if (failures.find(error.what()) == std::string::npos) failures += error.what();
    }
  }
  throw BuildError(failures);
}

fs::path adopt_module(const std::string& name, const std::string& bytes) {
  return entry_for(fs::path(name).stem(), [&](const BuildFolder& /*unused*/) { return bytes; });
}

}  // namespace pdsl::toolchain
