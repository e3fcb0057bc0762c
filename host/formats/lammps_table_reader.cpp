// The files of LAMMPS's `table` styles. A section is a keyword, a line of parameters, and rows of a number, an
// argument, an energy and a force.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <map>
#include <utility>

#include "host/formats/reading.hpp"
#include "host/formats/tables.hpp"

namespace pdsl::formats {
namespace {

struct TableParameters {
  std::int64_t rows = 0;
  std::string spacing = {};  ///< With `R` or `RSQ`, the arguments follow from the two ends.
  double low = 0;
  double high = 0;
  bool has_forces = true;

  double argument(std::int64_t row) const {
    const double part = static_cast<double>(row) / static_cast<double>(rows - 1);
    if (row == rows - 1) return high;
    return spacing == "R" ? low + (high - low) * part : std::sqrt(low * low + (high * high - low * low) * part);
  }
};

TableParameters read_parameters(text::Lines& lines) {
  static const std::map<std::string_view, std::size_t> values_after = {
      {"N", 1},  {"R", 2},   {"RSQ", 2},     {"BITMAP", 2},  {"FPRIME", 2}, {"FP", 2},
      {"EQ", 1}, {"NOF", 0}, {"DEGREES", 0}, {"RADIANS", 0}, {"CHECKU", 1}, {"CHECKF", 1}};
  if (!lines.next_content()) lines.fail("the file ends before this section's parameters, such as `N 500`");
  const text::Fields words = text::split(lines.line());
  TableParameters table;
  for (std::size_t at = 0; at < words.size(); at += 1 + values_after.at(words[at])) {
    const std::string_view word = words[at];
    if (!values_after.contains(word)) {
      lines.fail(fmt::format("`{}` is no parameter of a table, such as `N 500`", text::printable(word)), word);
    }
    if (at + values_after.at(word) >= words.size()) lines.fail(fmt::format("`{}` lacks a value", word), word);
    if (word == "N") table.rows = claimed_count(lines, words[at + 1], "the number of rows");
    if (word == "NOF") table.has_forces = false;
    if (word == "R" || word == "RSQ" || word == "BITMAP") {
      table.spacing = word;
      table.low = finite_number(lines, words[at + 1], "the first distance");
      table.high = finite_number(lines, words[at + 2], "the last distance");
    }
  }
  if (table.rows < 2) lines.fail("a table needs `N`, and at least 2 rows");
  return table;
}

/// Moves to the row after `read` others of a section, and gives its fields.
text::Fields next_table_row(text::Lines& lines, const TableParameters& table, std::int64_t read) {
  const bool has_line = lines.next_content();
  text::Fields fields = has_line ? text::split(lines.line()) : text::Fields();
  if (fields.empty() || !text::to_real(fields[0])) {
    lines.fail(fmt::format("the section ends after {} of its {} rows", read, table.rows));
  }
  return fields;
}

/// The force is the slope of the energy here, where LAMMPS takes it from the file. Some files' two columns disagree.
bool forces_disagree(const Spline& table, const std::vector<double>& forces) {
  std::size_t disagreeing = 0;
  std::size_t felt = 0;
  for (std::size_t at = 0; at < forces.size(); ++at) {
    const double size = std::abs(forces[at]) + std::abs(table.slopes[at]);
    if (size > 0) ++felt;
    if (std::abs(forces[at] + table.slopes[at]) > 0.1 * size) ++disagreeing;
  }
  return 2 * disagreeing > felt;
}

Spline read_table_section(text::Lines& lines, Warnings& warnings) {
  const std::string disagreement = lines.warning(
      "this section's forces are not the slopes of its energies\nhelp: a table is made of the energies alone");
  const TableParameters table = read_parameters(lines);
  if (table.spacing == "BITMAP") lines.fail("a `BITMAP` table is not in order\nhelp: write it with `R` or `RSQ`");
  PointList points;
  std::vector<double> forces;
  double largest_miss = 0;
  double written_before = -HUGE_VAL;
  for (std::int64_t row = 0; row < table.rows; ++row) {
    const text::Fields fields = next_table_row(lines, table, row);
    if (fields.size() < (table.has_forces ? 4U : 3U)) expect_fields(lines, fields, table.has_forces ? 4 : 3, "a row");
    const double written = finite_number(lines, fields[1], "an argument");
    const double x = table.spacing.empty() ? written : table.argument(row);
    if (written < std::exchange(written_before, written)) lines.fail("a table's arguments must rise", fields[1]);
    largest_miss = std::max(largest_miss, std::abs(x - written));
    points.add(lines, fields[1], x, finite_number(lines, fields[2], "an energy"));
    if (table.has_forces) forces.push_back(finite_number(lines, fields[3], "a force"));
  }
  Spline spline = points.spline(lines);
  if (!table.has_forces) warn_if_cut_short(lines, warnings);
  if (largest_miss > 0.5 * std::abs(table.high - table.low) / static_cast<double>(table.rows)) {
    warnings.push_back(lines.warning(fmt::format(
        "the rows' distances are not those that `{}` gives, which count as they do in LAMMPS", table.spacing)));
  }
  if (forces_disagree(spline, forces)) warnings.push_back(disagreement);
  if (lines.next_content() && text::split(lines.line()).size() >= 3 && text::to_integer(text::split(lines.line())[0])) {
    lines.fail(fmt::format("the section has more than the {} rows that `N` promises", table.rows));
  }
  return spline;
}

}  // namespace

Spline read_lammps_table(const std::filesystem::path& path, const std::string& section, Warnings& warnings) {
  text::Lines lines(path);
  std::vector<std::string> others;
  while (lines.next_content()) {
    const text::Fields words = text::split(lines.line());
    if (words.empty()) continue;
    if (words[0] == section) return read_table_section(lines, warnings);
    others.push_back("`" + text::printable(words[0]) + "`");
    const TableParameters table = read_parameters(lines);
    for (std::int64_t row = 0; row < table.rows; ++row) next_table_row(lines, table, row);
  }
  throw UserError(fmt::format("`{}` has no section `{}`\nhelp: it has {}", lines.name(), section,
                              others.empty() ? "none" : fmt::format("{}", fmt::join(others, ", "))));
}

}  // namespace pdsl::formats
