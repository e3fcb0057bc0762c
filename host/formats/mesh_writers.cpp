// Chooses the writer for a mesh.

#include "host/formats/mesh_writers.hpp"

#include <fmt/format.h>

#include "host/text/words.hpp"

namespace pdsl::formats {
namespace {

namespace fs = std::filesystem;

/// Each frame replaces the last, unless the name is that of a series.
template <void (*fill)(const Frame&, text::OutputFile&)>
class OneFrame final : public Writer {
 public:
  explicit OneFrame(fs::path path) : path_(std::move(path)) {}
  static std::unique_ptr<Writer> open(const fs::path& path, const Mark& /*mark*/, runtime::Ranks& /*ranks*/) {
    return std::make_unique<OneFrame>(path);
  }

  void write(const Frame& frame) override {
    std::string name = path_.filename();
    if (is_series(path_)) name.replace(name.find('*'), 1, std::to_string(frame.step));
    text::replace_file(path_.parent_path() / name, *frame.ranks, [&](text::OutputFile& file) { fill(frame, file); });
  }
  Mark mark() const override { return {0}; }
  void rewind(const Mark& /*mark*/) override {}
  void sync() override {}

 private:
  fs::path path_;
};

}  // namespace

bool is_series(const fs::path& path) { return path.filename().string().find('*') != std::string::npos; }

const Format& mesh_format_to_write(const fs::path& path, std::string_view name, bool has_many_frames) {
  static const Format csv{"csv", {}, nullptr, open_mesh_csv};
  static const Format npy{"npy", {}, nullptr, OneFrame<fill_npy>::open};
  static const Format npy_frames{"npy frames", {}, nullptr, open_npy_frames};
  static const Format vti{"vti", {}, nullptr, OneFrame<fill_vti>::open};

  const bool is_gzipped = text::is_gzip(path);
  const std::string extension = (is_gzipped ? path.stem() : path).extension();
  const std::string kind = text::lower(name.empty() && !extension.empty() ? extension.substr(1) : std::string(name));
  if (kind == "csv" && is_series(path)) throw UserError("a .csv file holds all frames, so its name takes no `*`");
  if (kind == "csv") return csv;
  if (kind != "npy" && kind != "vti") {
    throw UserError(
        fmt::format("a mesh is written as npy, vti or csv, and `{}` is none of those\nhelp: end its name so, "
                    "or give `format`",
                    name.empty() ? path.string() : std::string(name)));
  }
  if (is_gzipped) throw UserError(fmt::format("a .{} file cannot be gzipped", kind));
  if (kind == "vti") return vti;
  return has_many_frames && !is_series(path) ? npy_frames : npy;
}

}  // namespace pdsl::formats
