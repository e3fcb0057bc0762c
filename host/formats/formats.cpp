#include "host/formats/formats.hpp"

#include <fmt/core.h>

#include <fstream>

#include "compiler/syntax/diagnostics.hpp"
#include "host/formats/reading.hpp"
#include "host/text/output_file.hpp"

namespace pdsl::formats {
namespace {

namespace fs = std::filesystem;

class TextWriter final : public Writer {
 public:
  TextWriter(const fs::path& path, const Mark& mark, runtime::Ranks& ranks, FrameText text)
      : file_(path, mark.empty() ? 0 : mark[0], ranks), text_(std::move(text)) {}
  void write(const Frame& frame) override { file_.append_text(text_(frame, file_.size() == 0)); }
  Mark mark() const override { return {file_.size()}; }
  void rewind(const Mark& mark) override { file_.cut(mark[0]); }
  void sync() override { file_.sync(); }

 private:
  text::OutputFile file_;
  FrameText text_;
};

/// A data file holds one state, so each replaces the last.
class DataWriter final : public Writer {
 public:
  DataWriter(fs::path path, const runtime::Ranks& ranks) : path_(std::move(path)) {
    if (ranks.is_first()) text::check_replaceable(path_);
  }
  void write(const Frame& frame) override { write_lammps_data(frame, path_); }
  Mark mark() const override { return {0}; }
  void rewind(const Mark& /*mark*/) override {}
  void sync() override {}

 private:
  fs::path path_;
};

template <auto text>
std::unique_ptr<Writer> open_as(const fs::path& path, const Mark& mark, runtime::Ranks& ranks) {
  return open_text(path, mark, ranks, text);
}

std::unique_ptr<Writer> open_data(const fs::path& path, const Mark& /*mark*/, runtime::Ranks& ranks) {
  return std::make_unique<DataWriter>(path, ranks);
}

const std::vector<Format>& all_formats() {
  static const std::vector<Format> formats = {
      {"csv", {"csv", "tsv"}, read_csv, open_as<csv_text>},
      {"xyz", {"xyz", "extxyz"}, read_xyz, open_as<xyz_text>},
      {"lammps-dump", {"lammpstrj", "dump"}, read_lammps_dump, open_lammps_dump},
      {"lammps-data", {"data", "lmp"}, read_lammps_data, open_data, check_lammps_data},
      {"gsd", {"gsd"}, read_gsd, open_gsd}};
  return formats;
}

const Format* find_format(std::string_view word) {
  for (const Format& format : all_formats()) {
    if (format.name == word || std::ranges::count(format.extensions, word) > 0) return &format;
  }
  return nullptr;
}

const Format& named_format(const std::string& name) {
  if (const Format* format = find_format(text::lower(name))) return *format;
  throw UserError(fmt::format("there is no format `{}`\nhelp: {}", name,
                              syntax::suggest_or_list(name, syntax::names_of(all_formats()))));
}

/// Goes by the extension, or else by a start such as `data.` or `dump.`.
const Format* format_by_name(const fs::path& path) {
  std::string name = text::lower(path.filename().string());
  if (name.ends_with(".gz")) name.resize(name.size() - 3);
  const Format* format = find_format(name.substr(name.rfind('.') + 1));
  return format != nullptr ? format : find_format(name.substr(0, name.find('.')));
}

/// Gives the format that the first lines prove, if any.
const Format* format_by_content(const fs::path& path) {
  std::string start(8, '\0');
  std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
  if (start == "\xDF\x65\xDF\x65\xDF\x65\xDF\x65") return find_format("gsd");
  text::Lines lines(path);
  for (int line = 0; line < 20 && lines.next_content(); ++line) {
    const std::string lowered = text::lower(lines.line());
    const text::Fields fields = text::split(lowered);
    if (line == 0 && fields[0] == "item:") return find_format("dump");
    if (fields.size() >= 3 && (fields.back() == "xhi" || (fields[1] == "atom" && fields[2] == "types"))) {
      return find_format("data");
    }
  }
  return nullptr;
}

[[noreturn]] void unknown_format(const fs::path& path) {
  throw UserError(
      fmt::format("the format of `{}` is not clear\nhelp: end its name in .csv, .xyz, .extxyz, .gsd, .lammpstrj, .dump "
                  "or .data, or give `format`",
                  path.string()));
}

}  // namespace

std::unique_ptr<Writer> open_text(const fs::path& path, const Mark& mark, runtime::Ranks& ranks, FrameText text) {
  return std::make_unique<TextWriter>(path, mark, ranks, std::move(text));
}

const Format& format_to_read(const fs::path& path, const std::string& name) {
  text::check_readable(path);
  if (!name.empty()) return named_format(name);
  const Format* format = format_by_name(path);
  if (format != nullptr && (format->name == "xyz" || format->name == "gsd" || format->name == "csv")) return *format;
  if (const Format* proved = format_by_content(path)) return *proved;
  if (format != nullptr) return *format;
  text::Lines lines(path);
  if (lines.next_content() && text::to_integer(text::trim(lines.line()))) return named_format("xyz");
  const text::Fields fields = text::split(lines.line());
  // NumPy writes a table's header as a comment.
  const bool follows_a_comment = lines.number() > 1 && !fields.empty() && text::to_real(fields[0]);
  if (follows_a_comment || lines.line().find_first_of(",;\t") != std::string::npos) return named_format("csv");
  unknown_format(path);
}

const Format& format_to_write(const fs::path& path, const std::string& name, const Cell& cell) {
  const Format* format = name.empty() ? format_by_name(path) : &named_format(name);
  if (format == nullptr) unknown_format(path);
  if (format->name != "csv" && cell.edges.size() > 3) {
    throw UserError(fmt::format("the {} format holds up to 3 dimensions, and this box has {}\nhelp: write a .csv file",
                                format->name, cell.edges.size()));
  }
  if (format->name != "gsd") return *format;
  Frame frame;
  frame.cell = cell;
  if (text::lower(path.extension().string()) == ".gz") throw UserError("a GSD file cannot be gzipped");
  check_gsd_cell(cell_in_3d(frame));
  return *format;
}

std::vector<std::string> distinct_names(const Frame& frame, std::set<std::string> taken) {
  std::vector<std::string> names;
  for (const Column& column : frame.columns) {
    std::string name = column.name;
    while (!column.is_position && !taken.insert(name).second) name += "_";
    names.push_back(name);
  }
  return names;
}

}  // namespace pdsl::formats
