// CSV: a header, then a row for each particle. Rows with one `step` are a frame.

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/formats/formats.hpp"
#include "host/formats/reading.hpp"

namespace pdsl::formats {
namespace {

const std::vector<std::string> own_columns = {"step", "id", "type"};

class CsvReader {
 public:
  bool skip(text::Lines& lines) {
    return for_rows_of_frame(lines, [](const text::Fields& /*cells*/) {});
  }

  Frame read(text::Lines& lines) {
    Frame frame;
    Roster roster(frame);
    if (lines.number() == 0) read_header(lines);
    for (const std::string& name : names_) frame.columns.push_back(new_column(name));
    for_rows_of_frame(lines, [&](const text::Fields& cells) {
      if (step_ >= 0) frame.step = whole_number(lines, with_decimal_point(lines, cells[step_]), "the step");
      roster.add(lines, id_ < 0 ? std::nullopt : std::optional(with_decimal_point(lines, cells[id_])),
                 type_ < 0 ? "" : cells[type_]);
      for (std::size_t index = 0; index < names_.size(); ++index) {
        frame.columns[index].absent.push_back(cells[index].empty());
        add_cell(frame.columns[index], lines, cells[index].empty() ? "0" : with_decimal_point(lines, cells[index]));
      }
    });
    return frame;
  }

 private:
  void read_header(text::Lines& lines) {
    do {
      if (!lines.next_content()) lines.fail("the file has no header");
    } while (text::lower(text::trim(lines.line())).starts_with("sep=") ||
             lines.line().find_first_not_of(",;\t ") == std::string::npos);
    const std::string& header = lines.line();
    separator_ = std::ranges::max(std::array{' ', '\t', ';', ',', '|'}, {},
                                  [&](char one) { return one == ' ' ? 0 : std::ranges::count(header, one); });
    names_.clear();
    for (const std::string_view cell : cells_of(lines)) {
      if (text::to_real(cell)) lines.fail("the first row must name the columns, such as `x,y,z`", cell);
      if (!cell.empty() && std::ranges::count(names_, cell) > 0) {
        lines.fail(fmt::format("there are two columns called `{}`", text::printable(cell)), cell);
      }
      names_.emplace_back(cell);
    }
    while (names_.size() > 1 && names_.back().empty()) names_.pop_back();
    const auto index_of = [&](const std::string& name) {
      auto found = std::ranges::find(names_, name);
      if (found == names_.end()) found = std::ranges::find(names_, name, text::lower);
      return found == names_.end() ? -1 : static_cast<int>(found - names_.begin());
    };
    step_ = index_of("step");
    id_ = index_of("id");
    type_ = index_of("type");
    has_frame_ = false;
  }

  text::Fields cells_of(const text::Lines& lines) const {
    if (separator_ == ' ') return text::split(lines.line());
    text::Fields cells;
    const std::string_view line = lines.line();
    bool is_quoted = false;
    for (std::size_t start = 0, at = 0; at <= line.size(); ++at) {
      if (at < line.size() && line[at] == '"') is_quoted = !is_quoted;
      if (at < line.size() && (is_quoted || line[at] != separator_)) continue;
      const std::string_view cell = text::trim(line.substr(start, at - start));
      cells.push_back(cell.size() >= 2 && cell.front() == '"' && cell.back() == '"'
                          ? text::trim(cell.substr(1, cell.size() - 2))
                          : cell);
      start = at + 1;
    }
    if (is_quoted) lines.fail("a quotation mark is not closed on this line");
    return cells;
  }

  /// A header with no rows is one frame with no particles.
  template <class Visit>
  bool for_rows_of_frame(text::Lines& lines, Visit visit) {
    if (lines.number() == 0) read_header(lines);
    std::optional<std::string> step;
    while (lines.next_content()) {
      text::Fields cells = cells_of(lines);
      while (cells.size() > names_.size() && cells.back().empty()) cells.pop_back();
      if (std::ranges::all_of(cells, &std::string_view::empty) || std::ranges::equal(cells, names_)) continue;
      expect_fields(lines, cells, names_.size(), "by the header, a row");
      const std::string_view this_step = step_ < 0 ? "" : cells[step_];
      if (step && step != this_step) {
        lines.put_back();
        break;
      }
      step = this_step;
      visit(cells);
    }
    return !std::exchange(has_frame_, true) || step;
  }

  /// With both marks in one file, one of them may be there to group thousands.
  std::string_view with_decimal_point(const text::Lines& lines, std::string_view cell) {
    const std::size_t mark = cell.find_first_of(",.");
    if (separator_ == ',' || mark == std::string_view::npos) return cell;
    converted_ = cell;
    converted_[mark] = '.';
    if (!text::to_real(converted_)) return cell;
    if (decimal_mark_ != 0 && decimal_mark_ != cell[mark]) {
      lines.fail(
          "this file has both decimal commas and decimal points\nhelp: save it with one kind, and no separator of "
          "thousands",
          cell);
    }
    decimal_mark_ = cell[mark];
    return converted_;
  }

  char separator_ = ',';
  char decimal_mark_ = 0;
  std::string converted_;
  std::vector<std::string> names_;
  int step_ = -1;
  int id_ = -1;
  int type_ = -1;
  bool has_frame_ = false;
};

}  // namespace

Frame read_csv(const std::filesystem::path& path, const ReadOptions& options) {
  CsvReader reader;
  return read_one_frame(
      path, options.frame, [&](text::Lines& lines) { return reader.skip(lines); },
      [&](text::Lines& lines) { return reader.read(lines); });
}

std::string csv_text(const Frame& frame, bool is_first) {
  // Types may have quantities of one name and different kinds, which then share the cells that they have in common.
  std::vector<std::string> names;
  std::map<std::string, std::size_t> place_of;
  std::vector<std::vector<std::pair<const Column*, int>>> sources;
  for (const Column& column : frame.columns) {
    int element = 0;
    for (std::string name : element_names(column.name, column.type)) {
      const auto clashes = [&] {
        return std::ranges::count(own_columns, name) > 0 ||
               (place_of.contains(name) && sources[place_of[name]][0].first->name != column.name);
      };
      while (clashes()) name += "_";
      if (place_of.emplace(name, names.size()).second) {
        names.push_back(name);
        sources.emplace_back();
      }
      sources[place_of[name]].emplace_back(&column, element++);
    }
  }
  names.insert(names.begin(), own_columns.begin(), own_columns.end());
  std::string text = is_first ? fmt::format("{}\n", fmt::join(names, ",")) : "";
  for (std::size_t particle = 0; particle < frame.count(); ++particle) {
    fmt::format_to(std::back_inserter(text), "{},{},{}", frame.step, frame.ids[particle],
                   frame.labels[frame.types[particle]].name);
    for (const auto& cell : sources) {
      text += ',';
      for (const auto& [column, element] : cell) {
        if (column->has(particle)) {
          append_value(text, column->values[particle * column->type.size() + element], column->type.scalar);
        }
      }
    }
    text += '\n';
  }
  return text;
}

}  // namespace pdsl::formats
