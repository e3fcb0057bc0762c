// CSV: a header, then a row for each particle. Rows with one `step` are a frame.

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/formats/formats.hpp"
#include "host/formats/reading.hpp"

namespace pdsl::formats {
namespace {

class CsvReader {
 public:
  explicit CsvReader(runtime::Ranks& ranks) : ranks_(ranks) {}

  /// Passes a run of rows with one step.
  bool skip(text::Lines& lines) {
    return for_rows_of_frame(lines, [](const text::Fields& /*cells*/) {});
  }

  /// Reads such a run, or with `step` all rows that have it, wherever they stand.
  Frame read(text::Lines& lines, std::optional<std::int64_t> step = {}) {
    if (lines.number() == 0) read_header(lines);
    Frame frame;
    frame.ranks = &ranks_;
    frame.may_be_ours = step_ >= 0;
    for (const std::string& name : names_) frame.columns.push_back(new_column(name));
    for (const int own : {step_, id_, type_, type_number_}) {
      if (own >= 0) frame.columns[own].origin = Column::Origin::structural;
    }
    Roster roster(frame);
    const RepeatedColumns repeated(names_);
    const auto add_row = [&](const text::Fields& cells) {
      if (step && step != step_of(lines, cells)) return;
      if (step_ >= 0) frame.step = step_of(lines, cells);
      repeated.compare(lines, cells, frame);
      const std::string_view name = type_ < 0 ? "" : cells[type_];
      const std::string_view number = type_number_ < 0 || cells[type_number_].empty() ? name : cells[type_number_];
      roster.add(lines, id_ < 0 ? std::nullopt : std::optional(with_decimal_point(lines, cells[id_])),
                 text::to_real(name) ? name : number, name);
      for (std::size_t index = 0; index < names_.size(); ++index) {
        frame.columns[index].absent.push_back(cells[index].empty());
        add_cell(frame.columns[index], lines, cells[index].empty() ? "0" : with_decimal_point(lines, cells[index]));
      }
      keep_last_if_at_home(frame);
    };
    while (for_rows_of_frame(lines, add_row) && step) {
    }
    repeated.drop(frame);
    if (type_ >= 0) number_the_types(frame);
    return frame;
  }

  /// Gives the steps of a table whose frames are mixed, as in one that is sorted by particle. Any other table gives
  /// none.
  std::vector<std::int64_t> steps_if_mixed(const std::filesystem::path& path) {
    std::set<std::int64_t> steps;
    std::string repeat;
    for_all_rows(path, [&](const text::Lines& lines, const text::Fields& cells, bool starts_a_run) {
      if (!starts_a_run || steps.insert(step_of(lines, cells)).second || !repeat.empty()) return;
      repeat = lines.describe(fmt::format(
          "step {} comes in two places, and no `id` tells whether they are one frame\nhelp: sort the rows by step",
          cells[step_]));
    });
    if (repeat.empty()) return {};
    if (id_ < 0) throw LocatedError(repeat);
    // Where a particle comes twice in a step, the file holds several runs in a row.
    std::set<std::pair<std::int64_t, std::string>> seen;
    bool has_several_runs = false;
    for_all_rows(path, [&](const text::Lines& lines, const text::Fields& cells, bool /*starts_a_run*/) {
      const auto hash = static_cast<std::int64_t>(std::hash<std::string_view>()(cells[id_]));
      if (runtime::is_at_home(hash, ranks_) && !seen.emplace(step_of(lines, cells), cells[id_]).second) {
        has_several_runs = true;
      }
    });
    return ranks_.any(has_several_runs) ? std::vector<std::int64_t>() : std::vector(steps.begin(), steps.end());
  }

 private:
  std::int64_t step_of(const text::Lines& lines, const text::Fields& cells) {
    return whole_number(lines, with_decimal_point(lines, cells[step_]), "the step");
  }

  /// Visits the rows of a table that has steps, as far as they are sound. Reading the chosen frame reports the rest.
  template <class Visit>
  void for_all_rows(const std::filesystem::path& path, Visit visit) {
    text::Lines lines(path);
    read_header(lines);
    bool starts_a_run = true;
    const auto visit_row = [&](const text::Fields& cells) { visit(lines, cells, std::exchange(starts_a_run, false)); };
    try {
      while (step_ >= 0 && for_rows_of_frame(lines, visit_row)) starts_a_run = true;
    } catch (const LocatedError&) {
      return;
    }
  }

  /// Moves to the first row, and gives the last comment before it, which is where NumPy puts a header.
  static std::string skip_preamble(text::Lines& lines) {
    std::string comment;
    while (lines.next()) {
      const std::string_view line = text::trim(lines.line());
      if (line.starts_with('#')) {
        comment = line.substr(1);
      } else if (holds_cells(line)) {
        return comment;
      }
    }
    lines.fail("the file has no header");
  }

  void read_header(text::Lines& lines) {
    const std::string comment = skip_preamble(lines);
    const auto is_number = [](std::string_view cell) { return text::to_real(cell).has_value(); };
    separator_ = separator_of(lines.line());
    text::Fields header = cells_of(lines, lines.line(), separator_);
    if (const auto number = std::ranges::find_if(header, is_number); number != header.end()) {
      // NumPy leaves the header's separator to the user, so it need not be that of the rows.
      const text::Fields commented = cells_of(lines, comment, separator_of(comment));
      if (commented.size() != header.size() || std::ranges::any_of(commented, is_number)) {
        lines.fail("the first row must name the columns, such as `x,y,z`", *number);
      }
      header = commented;
      lines.put_back();
    }
    names_.assign(header.begin(), header.end());
    while (names_.size() > 1 && names_.back().empty()) names_.pop_back();
    step_ = index_of_column(names_, "step");
    id_ = index_of_column(names_, "id");
    type_ = index_of_column(names_, "type");
    type_number_ = type_ < 0 ? -1 : index_of_column(names_, "type_");
    has_frame_ = false;
  }

  /// A header with no rows is one frame with no particles.
  template <class Visit>
  bool for_rows_of_frame(text::Lines& lines, Visit visit) {
    if (lines.number() == 0) read_header(lines);
    std::optional<std::string> step;
    while (lines.next_content()) {
      text::Fields cells = cells_of(lines, lines.line(), separator_);
      while (cells.size() > names_.size() && cells.back().empty()) cells.pop_back();
      if (std::ranges::all_of(cells, &std::string_view::empty) || std::ranges::equal(cells, names_)) continue;
      const std::string_view this_step = step_ < 0 || step_ >= std::ssize(cells) ? "" : cells[step_];
      if (step && step != this_step) {
        lines.put_back();
        break;
      }
      expect_fields(lines, cells, names_.size(), "by the header, a row");
      step = this_step;
      visit(cells);
    }
    return !std::exchange(has_frame_, true) || step;
  }

  std::string_view with_decimal_point(const text::Lines& lines, std::string_view cell) {
    return decimal_mark_.as_point(lines, cell, separator_);
  }

  runtime::Ranks& ranks_;
  char separator_ = ',';
  DecimalMark decimal_mark_;
  std::vector<std::string> names_;
  int step_ = -1;
  int id_ = -1;
  int type_ = -1;
  int type_number_ = -1;  ///< pdslc writes a quantity called `type` to this column, since `type` may hold names.
  bool has_frame_ = false;
};

}  // namespace

Frame read_csv(const std::filesystem::path& path, const ReadOptions& options) {
  CsvReader reader(*options.ranks);
  if (const std::vector<std::int64_t> steps = reader.steps_if_mixed(path); !steps.empty()) {
    text::Lines lines(path);
    Frame frame = reader.read(lines, steps[resolve_frame(path, options.frame, std::ssize(steps))]);
    warn_if_cut_short(lines, frame);
    return frame;
  }
  return read_one_frame(
      path, options.frame, [&](text::Lines& lines) { return reader.skip(lines); },
      [&](text::Lines& lines) { return reader.read(lines); });
}

}  // namespace pdsl::formats
