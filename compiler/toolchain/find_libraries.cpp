// Where a compiler in the form of a library may lie.

#include <dlfcn.h>
#include <sys/utsname.h>

#include <algorithm>
#include <cerrno>
#include <set>
#include <sstream>

#include "compiler/toolchain/process.hpp"
#include "compiler/toolchain/rtc.hpp"
#include "runtime-core/abi/helpers.hpp"

namespace pdsl::toolchain {
namespace {

using Paths = std::vector<std::filesystem::path>;

Paths paths_in(const char* variable) {
  Paths paths;
  std::istringstream list(setting(variable));
  for (std::string path; std::getline(list, path, ':');) paths.emplace_back(path);
  return paths;
}

/// Gives what a folder holds whose name starts so, with the last in the alphabet first.
Paths entries_of(const std::filesystem::path& folder, const std::string& start) {
  Paths entries;
  std::error_code failed;
  for (const auto& entry : std::filesystem::directory_iterator(folder, failed)) {
    if (entry.path().filename().string().starts_with(start)) entries.push_back(entry.path());
  }
  std::ranges::sort(entries, std::greater());
  return entries;
}

/// Gives the place of this library, which pip puts into `pdsl/lib` in a folder of packages.
std::filesystem::path find_own_file() {
  Dl_info self{};
  dladdr(reinterpret_cast<void*>(&find_own_file), &self);
  std::error_code ignored;
  return std::filesystem::weakly_canonical(self.dli_fname, ignored);
}
/// It is found on loading, since the path may be relative to a folder that the program then leaves.
const std::filesystem::path own_file = find_own_file();

/// Gives the folders of packages that the user's Python would see. To ask Python would take longer than a compile.
Paths python_package_folders() {
  Paths folders = {own_file.parent_path().parent_path().parent_path()};
  append(folders, paths_in("PYTHONPATH"));
  Paths prefixes = {setting("VIRTUAL_ENV"), setting("CONDA_PREFIX"), setting("HOME") + "/.local", "/usr/local"};
  // A virtual environment's program is a link out of it, which must not be followed.
  for (const char* name : {static_cast<const char*>(program_invocation_name), "python3"}) {
    if (const auto program = find_program(name)) {
      prefixes.insert(prefixes.begin(), program->parent_path().parent_path());
    }
  }
  for (const std::filesystem::path& prefix : prefixes) {
    if (prefix.empty()) continue;
    for (const std::filesystem::path& python : entries_of(prefix / "lib", "python3")) {
      append(folders, {python / "site-packages", python / "dist-packages"});
    }
  }
  return folders;
}

Paths library_folders(const Paths& prefixes, const Words& package_folders) {
  utsname system{};
  uname(&system);
  const std::string machine = system.machine;
  Paths folders;
  const auto add_below = [&](const std::filesystem::path& prefix) {
    if (!prefix.empty()) append(folders, {prefix / "lib64", prefix / "lib", prefix / "lib" / (machine + "-linux-gnu")});
  };
  std::ranges::for_each(prefixes, add_below);
  append(folders, paths_in("LD_LIBRARY_PATH"));
  std::ranges::for_each(Paths{setting("CONDA_PREFIX"), "/usr/local", "/usr"}, add_below);
  for (const std::filesystem::path& packages : python_package_folders()) {
    for (const std::string& package : package_folders) folders.push_back(packages / package);
  }
  return folders;
}

/// Gives the number after ".so." in a file's name, or 0.
int release_of(const std::filesystem::path& file) {
  const std::string name = file.filename();
  const std::size_t at = name.find(".so.");
  return at == std::string::npos ? 0 : static_cast<int>(std::strtol(name.c_str() + at + 4, nullptr, 10));
}

}  // namespace

std::vector<FoundLibrary> find_libraries(const char* variable, const Words& stems, const Paths& prefixes,
                                         const Words& package_folders) {
  std::error_code failed;
  if (!setting(variable).empty()) {
    const std::filesystem::path file = std::filesystem::canonical(setting(variable), failed);
    if (failed) throw BuildError("error: there is no file `" + setting(variable) + "`, which " + variable + " names\n");
    return {{file, release_of(file)}};
  }
  std::vector<FoundLibrary> found;
  std::set<std::filesystem::path> seen;
  for (const std::filesystem::path& folder : library_folders(prefixes, package_folders)) {
    for (const std::string& stem : stems) {
      for (const std::filesystem::path& name : entries_of(folder, stem + ".so.")) {
        const std::filesystem::path file = std::filesystem::canonical(name, failed);
        if (!failed && seen.insert(file).second) found.push_back({file, release_of(name)});
      }
    }
  }
  return found;
}

std::filesystem::path prefix_of(const std::optional<std::filesystem::path>& program) {
  std::error_code failed;
  return program ? std::filesystem::canonical(*program, failed).parent_path().parent_path() : "";
}

}  // namespace pdsl::toolchain
