#include "compiler/toolchain/compiler.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>

#include "compiler/toolchain/process.hpp"

namespace pdsl::toolchain {
namespace {

/// How modules are built for one target.
struct Recipe {
  Target target;
  std::string_view architecture_prefix;
  Words emulated_architectures;
  std::vector<Compiler> (*compilers)(const Platform& platform);
};

const Recipe& recipe_for(Target target) {
  static const std::array<Recipe, 3> recipes = {{
      {Target::cpu, "", {}, cpu_compilers},
      {Target::cuda, "sm_", {"sm_80"}, cuda_compilers},
      {Target::hip, "gfx", {"gfx90a"}, hip_compilers},
  }};
  return *std::ranges::find(recipes, target, &Recipe::target);
}

}  // namespace

bool is_architecture(Target target, const std::string& name) {
  const std::string_view prefix = recipe_for(target).architecture_prefix;
  return name.size() > prefix.size() && name.starts_with(prefix) &&
         name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_.:+-") == std::string::npos;
}

std::vector<Compiler> compilers_for(const Platform& platform) {
  const Recipe& recipe = recipe_for(platform.target);
  if (!platform.emulated) return recipe.compilers(platform);
  Platform completed = platform;
  if (completed.architectures.empty()) completed.architectures = recipe.emulated_architectures;
  return emulator_compilers(completed);
}

void require_compiler(const Platform& platform) { compilers_for(platform); }

std::optional<std::filesystem::path> find_compiler(const char* variable, const Words& usual) {
  for (const std::string& name : setting(variable).empty() ? usual : Words{setting(variable)}) {
    if (auto path = find_program(name)) return path;
  }
  return std::nullopt;
}

void report_missing(const std::string& what, const char* variable, const std::string& usual_name,
                    const std::string& advice) {
  throw BuildError(
      fmt::format("error: {} is needed to build the model, and `{}` was not found\nhelp: {}, or name it in {}; "
                  "or build a module elsewhere, and run that with --module\n",
                  what, setting(variable).empty() ? usual_name : setting(variable), advice, variable));
}

std::string identity_of(const std::filesystem::path& file) {
  struct stat status {};
  stat(file.c_str(), &status);
  return fmt::format("{} {} {}\n", file.string(), status.st_size, status.st_mtime);
}

std::string list_of_architectures(Words names) {
  for (std::string& name : names) name = name.substr(0, name.find(':'));
  return fmt::to_string(fmt::join(names, "+"));
}

}  // namespace pdsl::toolchain
