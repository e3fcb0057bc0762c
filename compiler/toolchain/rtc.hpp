#pragma once
// NVRTC and hipRTC are compilers in the form of a library. Their functions differ only in the prefix of their names.

#include "compiler/toolchain/compiler.hpp"

namespace pdsl::toolchain {

/// It is loaded on first use, and stays in the process for good.
class RtcLibrary {
 public:
  /// Throws BuildError if the library cannot be loaded.
  RtcLibrary(const std::filesystem::path& file, std::string prefix);

  template <class Function>
  Function* function(const std::string& name) const {
    return reinterpret_cast<Function*>(symbol(name));
  }

  struct Result {
    Words products;
    std::string log;
  };
  /// Compiles a source, and gives each product, such as "PTX". Throws BuildError. Several threads may call this at
  /// once.
  Result compile(const std::string& source, const Words& options, const Words& products) const;

 private:
  void* symbol(const std::string& name) const;
  std::string fetch(void* program, const std::string& product) const;

  std::filesystem::path file_;
  std::string prefix_;
  void* library_;
};

/// A library, and its major version.
struct FoundLibrary {
  std::filesystem::path file;
  int release;
};

/// Finds each library named `stem`.so.N, for one of the stems. If the variable of the environment is set, it names the
/// only one. Otherwise they are looked for in the library folders of `prefixes`, then where the loader looks, and last
/// in `package_folders` below each folder of Python packages.
std::vector<FoundLibrary> find_libraries(const char* variable, const Words& stems,
                                         const std::vector<std::filesystem::path>& prefixes,
                                         const Words& package_folders);

/// Gives the folder above the one that holds a program, with links followed. That is empty if there is no program.
std::filesystem::path prefix_of(const std::optional<std::filesystem::path>& program);

}  // namespace pdsl::toolchain
