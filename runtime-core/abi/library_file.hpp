#pragma once

#include <elf.h>

#include <cstring>
#include <filesystem>
#include <fstream>

namespace pdsl::abi {

/// Says whether a file is a shared library with its end still there. Loading one that was cut short would crash.
inline bool is_whole_library(const std::filesystem::path& path) {
  Elf64_Ehdr header{};
  std::error_code failed;
  const std::uintmax_t size = std::filesystem::file_size(path, failed);
  return !failed && std::ifstream(path, std::ios::binary).read(reinterpret_cast<char*>(&header), sizeof header) &&
         std::memcmp(header.e_ident, ELFMAG, SELFMAG) == 0 &&
         header.e_shoff + std::uintmax_t{header.e_shnum} * header.e_shentsize <= size;
}

}  // namespace pdsl::abi
