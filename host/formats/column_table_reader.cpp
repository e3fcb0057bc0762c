// A table in columns of text: CSV, or what NumPy, gnuplot or GROMACS write.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "host/formats/reading.hpp"
#include "host/formats/tables.hpp"

namespace pdsl::formats {
namespace {

bool is_a_number(std::string_view cell) { return text::to_real(cell).has_value(); }

/// A row that starts with one of these is no comment, and must not be passed over unseen.
bool is_a_spreadsheets_error(std::string_view line) {
  const std::array errors = {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"};
  return std::ranges::any_of(errors, [&](const char* error) { return line.starts_with(error); });
}

class ColumnTableReader {
 public:
  explicit ColumnTableReader(const std::filesystem::path& path) : lines_(path) {}

  Spline read(const std::vector<std::string>& columns, Warnings& warnings) {
    if (!next_row()) lines_.fail("the file has no rows");
    read_header();
    if (width_ < 2) lines_.fail("a table needs two columns");
    const std::size_t x = columns.empty() ? 0 : index_of(columns[0]);
    const std::size_t y = columns.empty() ? 1 : index_of(columns[1]);
    PointList points;
    while (next_row()) {
      const text::Fields cells = row();
      expect_fields(lines_, cells, width_, "like the first, a row");
      points.add(lines_, cells[x], number(cells[x], "an argument"), number(cells[y], "a value"));
      warn_if_cut_short(lines_, warnings);
    }
    return points.spline(lines_);
  }

 private:
  /// Lines that start with `@` are those of a plot in GROMACS's files.
  bool next_row() {
    while (lines_.next()) {
      const std::string_view line = text::trim(lines_.line());
      if (line.starts_with('#') && !is_a_spreadsheets_error(line)) {
        comment_ = line.substr(1);
      } else if (!line.starts_with('@') && holds_cells(line)) {
        return true;
      }
    }
    return false;
  }

  text::Fields row() const {
    text::Fields cells = cells_of(lines_, lines_.line(), separator_);
    while (!cells.empty() && cells.back().empty()) cells.pop_back();
    return cells;
  }

  double number(std::string_view cell, std::string_view what) {
    return finite_number(lines_, decimal_mark_.as_point(lines_, cell, separator_), what);
  }

  /// The names are in the first row, or else in the comment before it, or nowhere.
  void read_header() {
    const std::string_view first = lines_.line();
    separator_ = separator_of(first.substr(0, first.find('#')));
    if (separator_ == '\t' && std::ranges::any_of(text::split(first), is_a_number)) separator_ = ' ';
    text::Fields header = row();
    width_ = header.size();
    if (std::ranges::any_of(header, is_a_number)) {
      lines_.put_back();
      std::erase(comment_, '"');
      header = cells_of(lines_, comment_, separator_of(comment_));
    }
    if (header.size() == width_) names_.assign(header.begin(), header.end());
  }

  std::size_t index_of(const std::string& column) const {
    const auto named = std::ranges::find(names_, column);
    if (std::ranges::count(names_, column) > 1) lines_.fail(fmt::format("two columns are called `{}`", column));
    if (named != names_.end()) return named - names_.begin();
    if (const int alike = index_of_column(names_, text::lower(column)); alike >= 0) return alike;
    const std::int64_t number = text::to_integer(column).value_or(0);
    if (number >= 1 && static_cast<std::size_t>(number) <= width_) return number - 1;
    const std::string names = text::printable(fmt::format("{}", fmt::join(names_, ", ")), 200);
    throw UserError(fmt::format("`{}` has no column `{}`\nhelp: its columns are 1 to {}{}", lines_.name(), column,
                                width_, names.empty() ? "" : ", or " + names));
  }

  text::Lines lines_;
  std::string comment_;
  char separator_ = ' ';
  DecimalMark decimal_mark_;
  std::size_t width_ = 0;
  std::vector<std::string> names_;
};

}  // namespace

Spline read_column_table(const std::filesystem::path& path, const std::vector<std::string>& columns,
                         Warnings& warnings) {
  return ColumnTableReader(path).read(columns, warnings);
}

}  // namespace pdsl::formats
