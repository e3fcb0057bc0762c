#include "compiler/syntax/imports.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "compiler/common/embedded.hpp"
#include "compiler/common/limits.hpp"
#include "compiler/syntax/parse.hpp"

namespace pdsl::syntax {
namespace {

constexpr std::string_view library_folder = "compiler/stdlib/";
constexpr std::string_view library_prefix = "std.";

class Importer {
 public:
  explicit Importer(const SourceReader& read) : read_(read) {}

  Unit run(Source model) {
    add(std::move(model));
    diagnostics_.throw_if_errors();
    return std::move(unit_);
  }

 private:
  void add(Source text) {
    const Source& source = *unit_.sources.emplace_back(std::make_shared<Source>(std::move(text)));
    if (source.text.size() > limits::source_bytes) {
      Diagnostic{{&source}, fmt::format("a source file may hold at most {} MiB", limits::source_bytes >> 20)}.raise();
    }
    open_.push_back(source.key);
    for (const Import& import : parse_file(source, unit_, diagnostics_)) follow(source, import);
    open_.pop_back();
  }

  void follow(const Source& from, const Import& import) {
    const std::string key =
        import.is_library ? "<" + import.path + ">"
                          : (std::filesystem::path(from.key).parent_path() / import.path).lexically_normal().string();
    if (const auto start = std::ranges::find(open_, key); start != open_.end()) {
      std::string cycle;
      for (auto file = start; file != open_.end(); ++file) cycle += *file + " imports ";
      diagnostics_.error(import.span, "this import closes a cycle: " + cycle + key);
    } else if (std::ranges::any_of(unit_.sources, [&](const SourcePtr& seen) { return seen->key == key; })) {
      return;
    } else if (std::ssize(unit_.sources) > limits::imported_files) {
      Diagnostic{import.span, fmt::format("a model may import at most {} files", limits::imported_files)}.raise();
    } else if (std::optional<Source> source = import.is_library ? library(import, key) : file(import, key)) {
      add(std::move(*source));
    }
  }

  std::optional<Source> library(const Import& import, const std::string& key) {
    const std::vector<std::string> modules = library_modules();
    if (std::ranges::find(modules, import.path) == modules.end()) {
      diagnostics_.error(import.span, fmt::format("the standard library has no `{}`", import.path))
          .help(suggest_or_list(import.path, modules));
      return std::nullopt;
    }
    const std::string path = fmt::format("{}{}.pdsl", library_folder, import.path.substr(library_prefix.size()));
    return Source{key, std::string(embedded_files().at(path)), key, true};
  }

  std::optional<Source> file(const Import& import, const std::string& key) {
    try {
      return read_(key);
    } catch (const UserError& cause) {
      diagnostics_.error(import.span, fmt::format("cannot import `{}`: {}", import.path, cause.what()));
      return std::nullopt;
    }
  }

  const SourceReader& read_;
  Unit unit_;
  Diagnostics diagnostics_;
  std::vector<std::string> open_;
};

}  // namespace

Unit parse_with_imports(Source model, const SourceReader& read) { return Importer(read).run(std::move(model)); }

std::vector<std::string> library_modules() {
  std::vector<std::string> names;
  for (const auto& [path, text] : embedded_files()) {
    if (path.starts_with(library_folder)) {
      names.push_back(std::string(library_prefix) + std::filesystem::path(path).stem().string());
    }
  }
  return names;
}

}  // namespace pdsl::syntax
