// Which format a file has: the one that the user names, or else by the file's name and its first lines.

#include <fmt/format.h>

#include <fstream>

#include "compiler/syntax/diagnostics.hpp"
#include "host/formats/format_table.hpp"
#include "host/formats/reading.hpp"
#include "host/text/output_file.hpp"

namespace pdsl::formats {
namespace {

namespace fs = std::filesystem;

enum class Access { reading, writing };

constexpr std::string_view usual_extensions = ".csv, .xyz, .extxyz, .gsd, .lammpstrj, .dump, .data, .pdb or .gro";

[[noreturn]] void refuse_unsupported(std::string_view subject, const std::string& title, Access access) {
  const std::string help = access == Access::reading
                               ? fmt::format("convert it to {}, for instance with MDAnalysis or ASE", usual_extensions)
                               : fmt::format("write .dcd, {}, and convert that", usual_extensions);
  throw UserError(
      fmt::format("pdslc knows the format of `{}`, {}, and does not support it\nhelp: {}", subject, title, help));
}

const Format* find_format(std::string_view word) {
  for (const Format& format : all_formats()) {
    if (format.name == word || std::ranges::count(format.extensions, word) > 0) return &format;
  }
  return nullptr;
}

const Format* named_format(std::string_view name, Access access) {
  if (const Format* format = find_format(text::lower(name))) return format;
  if (const auto title = unsupported_format(text::lower(name))) refuse_unsupported(name, *title, access);
  throw UserError(fmt::format("there is no format `{}`\nhelp: {}", name,
                              syntax::suggest_or_list(std::string(name), syntax::names_of(all_formats()))));
}

/// The first and the last of the parts between the dots of a file's name, in lower case and without `.gz`.
struct NameParts {
  explicit NameParts(const fs::path& path) {
    const std::string name = text::lower((text::is_gzip(path) ? path.stem() : path.filename()).string());
    start = name.substr(0, name.find('.'));
    extension = name.substr(name.rfind('.') + 1);
  }
  std::string start;
  std::string extension;
};

/// Goes by the extension, or else by a start such as `data.` or `dump.`. The formats of molecules have no such habit.
const Format* format_by_name(const fs::path& path) {
  const NameParts name(path);
  if (const Format* format = find_format(name.extension)) return format;
  const Format* format = find_format(name.start);
  return format != nullptr && !format->angstroms ? format : nullptr;
}

/// Gives the format that the first lines prove, if any.
const Format* format_by_content(const fs::path& path) {
  std::string start(8, '\0');
  std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
  if (start == "\xDF\x65\xDF\x65\xDF\x65\xDF\x65") return find_format("gsd");
  if (start.ends_with("CORD") && start[1] == 0) return find_format("dcd");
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

/// Gives the format that the first line suggests, if any.
const Format* format_by_first_line(const fs::path& path) {
  text::Lines lines(path);
  if (lines.next_content() && text::to_integer(text::trim(lines.line()))) return find_format("xyz");
  for (const char* record : {"HEADER    ", "TITLE     ", "REMARK ", "CRYST1", "MODEL     ", "ATOM  ", "HETATM"}) {
    if (lines.line().starts_with(record)) return find_format("pdb");
  }
  const text::Fields fields = text::split(lines.line());
  // NumPy writes a table's header as a comment.
  const bool follows_a_comment = lines.number() > 1 && !fields.empty() && text::to_real(fields[0]);
  return follows_a_comment || lines.line().find_first_of(",;\t") != std::string::npos ? find_format("csv") : nullptr;
}

/// Says whether a file is one of those that we read, though it is named like one of another program's.
bool is_only_misnamed(const fs::path& path) {
  try {
    const Format* format = format_by_first_line(path);
    return format != nullptr && format->name != "pdb" && format->read(path, {}).count() > 0;
  } catch (const LocatedError&) {
    return false;
  }
}

[[noreturn]] void unknown_format(const fs::path& path) {
  throw UserError(fmt::format("the format of `{}` is not clear\nhelp: end its name in {}, or give `format`",
                              path.string(), usual_extensions));
}

const Format* format_of_input(const fs::path& path) {
  const Format* format = format_by_name(path);
  if (format != nullptr && (format->name == "xyz" || format->name == "gsd" || format->name == "csv")) return format;
  if (const Format* proved = format_by_content(path)) return proved;
  if (format != nullptr) return format;
  if (const auto title = unsupported_format(NameParts(path).extension); title && !is_only_misnamed(path)) {
    refuse_unsupported(path.string(), *title, Access::reading);
  }
  if (const Format* suggested = format_by_first_line(path)) return suggested;
  unknown_format(path);
}

const Format* format_of_output(const fs::path& path) {
  if (const Format* format = format_by_name(path)) return format;
  if (const auto title = unsupported_format(NameParts(path).extension)) {
    refuse_unsupported(path.string(), *title, Access::writing);
  }
  unknown_format(path);
}

}  // namespace

const Format& format_to_read(const fs::path& path, std::string_view name) {
  text::check_readable(path);
  const Format* format = name.empty() ? format_of_input(path) : named_format(name, Access::reading);
  if (format->read != nullptr) return *format;
  throw UserError(fmt::format("pdslc writes {} files, and does not support reading them\nhelp: start from {}",
                              format->title, usual_extensions));
}

const Format& format_to_write(const fs::path& path, std::string_view name, const Cell& cell) {
  const Format* format = name.empty() ? format_of_output(path) : named_format(name, Access::writing);
  if (format->name != "csv" && cell.edges.size() > 3) {
    throw UserError(fmt::format("the {} format holds up to 3 dimensions, and this box has {}\nhelp: write a .csv file",
                                format->name, cell.edges.size()));
  }
  if (format->is_binary && text::is_gzip(path)) {
    throw UserError(fmt::format("a {} file cannot be gzipped", format->title));
  }
  if (format->needs_triangular_cell) {
    Frame frame;
    frame.cell = cell;
    triangular_cell(frame, format->title);
  }
  return *format;
}

}  // namespace pdsl::formats
