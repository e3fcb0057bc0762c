#include "compiler/toolchain/rtc.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <memory>

namespace pdsl::toolchain {
namespace {

/// These compilers come with no standard library, and this is all that our code needs of one. hipRTC declares some of
/// the same names by itself, so they must be exactly these types.
constexpr const char* integer_types_name = "cstdint";
constexpr const char* integer_types = R"(#pragma once
namespace std {
using uint8_t = unsigned char;
using int32_t = int;
using uint32_t = unsigned;
using int64_t = long long;
using uint64_t = unsigned long long;
}
)";

/// A compiler opens its built-in functions by a name alone. Not every release looks in its own folder for them.
void load_builtins_beside(const std::filesystem::path& file, const std::string& prefix) {
  std::error_code failed;
  for (const auto& entry : std::filesystem::directory_iterator(file.parent_path(), failed)) {
    const bool is_builtins = entry.path().filename().string().starts_with("lib" + prefix + "-builtins.so.");
    if (is_builtins) dlopen(entry.path().c_str(), RTLD_LAZY | RTLD_LOCAL);
  }
}

}  // namespace

RtcLibrary::RtcLibrary(const std::filesystem::path& file, std::string prefix)
    : file_(file), prefix_(std::move(prefix)), library_(dlopen(file.c_str(), RTLD_LAZY | RTLD_LOCAL)) {
  if (library_ == nullptr) throw BuildError(fmt::format("error: a compiler cannot be loaded: {}\n", dlerror()));
  load_builtins_beside(file, prefix_);
}

void* RtcLibrary::symbol(const std::string& name) const {
  void* found = dlsym(library_, (prefix_ + name).c_str());
  if (found == nullptr) throw BuildError(fmt::format("error: {} has no `{}{}`\n", file_.string(), prefix_, name));
  return found;
}

std::string RtcLibrary::fetch(void* program, const std::string& product) const {
  std::size_t size = 0;
  function<int(void*, std::size_t*)>("Get" + product + "Size")(program, &size);
  std::string bytes(size, '\0');
  if (size > 0 && function<int(void*, char*)>("Get" + product)(program, bytes.data()) != 0) bytes.clear();
  return bytes;
}

RtcLibrary::Result RtcLibrary::compile(const std::string& source, const Words& options, const Words& products) const {
  const std::string command = fmt::format("{} {}", file_.string(), fmt::join(options, " "));
  using Texts = const char* const*;
  void* handle = nullptr;
  const auto create = function<int(void**, const char*, const char*, int, Texts, Texts)>("CreateProgram");
  const auto destroy = function<int(void**)>("DestroyProgram");
  if (create(&handle, source.c_str(), "module.cu", 1, &integer_types, &integer_types_name) != 0) {
    report_failure(command, "It could not start.");
  }
  const std::unique_ptr<void*, int (*)(void**)> program(&handle, destroy);

  std::vector<const char*> pointers;
  for (const std::string& option : options) pointers.push_back(option.c_str());
  const auto run = function<int(void*, int, Texts)>("CompileProgram");
  const int status = run(handle, static_cast<int>(pointers.size()), pointers.data());
  Result result{{}, fetch(handle, "ProgramLog")};
  std::erase(result.log, '\0');
  if (status != 0) report_failure(command, result.log);

  for (const std::string& product : products) {
    result.products.push_back(fetch(handle, product));
    if (result.products.back().empty()) report_failure(command, "It gave no " + product + ".");
  }
  return result;
}

}  // namespace pdsl::toolchain
