#include "runtime-core/state/machine_memory.hpp"

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <limits>
#include <optional>
#include <sstream>
#include <string>

namespace pdsl::runtime {
namespace {

constexpr std::size_t unlimited = std::numeric_limits<std::size_t>::max() / 2;
constexpr std::size_t kibibyte = 1024;

/// Reads the number after a key in one of the kernel's files, or with no key its first number.
std::optional<std::size_t> number_in(const std::filesystem::path& path, const std::string& key = "") {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    std::size_t number = 0;
    if (line.starts_with(key) && std::istringstream(line.substr(key.size())) >> number) return number;
  }
  return std::nullopt;
}

/// A batch system or a container limits a group, or one above it. The cache of files counts, but gives way.
std::size_t free_in_control_groups() {
  std::size_t least = unlimited;
  std::ifstream memberships("/proc/self/cgroup");
  for (std::string line; std::getline(memberships, line);) {
    const bool is_version_2 = line.starts_with("0::");
    if (!is_version_2 && line.find(":memory:") == std::string::npos) continue;
    const std::filesystem::path root = is_version_2 ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
    std::filesystem::path group = std::filesystem::path(line.substr(line.rfind(':') + 1)).relative_path();
    for (;; group = group.parent_path()) {
      const auto limit = number_in(root / group / (is_version_2 ? "memory.max" : "memory.limit_in_bytes"));
      const auto used = number_in(root / group / "memory.stat", is_version_2 ? "anon " : "total_rss ");
      if (limit && used) least = std::min(least, *limit - std::min(*used, *limit));
      if (group.empty()) break;
    }
  }
  return least;
}

}  // namespace

std::size_t free_memory() {
  const std::optional<std::size_t> available = number_in("/proc/meminfo", "MemAvailable:");
  if (!available) return unlimited;
  const std::size_t on_machine = (*available + number_in("/proc/meminfo", "SwapFree:").value_or(0)) * kibibyte;
  return std::min(on_machine, free_in_control_groups());
}

std::size_t memory_within_reach() {
  return number_in("/proc/self/status", "RssAnon:").value_or(0) * kibibyte + free_memory();
}

}  // namespace pdsl::runtime
