#include "host/formats/reading.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "runtime-core/device/element.hpp"

namespace pdsl::formats {

double finite_number(const text::Lines& lines, std::string_view field, std::string_view what) {
  const std::optional<double> value = text::to_real(field);
  if (!value || !std::isfinite(*value)) {
    lines.fail(fmt::format("{} must be a finite number, but is `{}`", what, text::printable(field)), field);
  }
  return *value;
}

std::int64_t whole_number(const text::Lines& lines, std::string_view field, std::string_view what) {
  std::optional<std::int64_t> value = text::to_integer(field);
  if (!value) value = text::whole(text::to_real(field).value_or(0.5));
  if (!value) lines.fail(fmt::format("{} must be a whole number, but is `{}`", what, text::printable(field)), field);
  return *value;
}

std::int64_t claimed_count(const text::Lines& lines, std::string_view field, std::string_view what) {
  const std::int64_t count = whole_number(lines, field, what);
  if (count < 0 || count > runtime::most_records) {
    lines.fail(fmt::format("{} is {}, and must be from 0 to {}", what, count, runtime::most_records), field);
  }
  return count;
}

void expect_fields(const text::Lines& lines, const text::Fields& fields, std::size_t count, std::string_view what) {
  if (fields.size() != count) {
    lines.fail(
        fmt::format("{} needs {} value{}, but this line has {}", what, count, count == 1 ? "" : "s", fields.size()));
  }
}

text::Fields next_fields(text::Lines& lines, std::size_t count, std::string_view what) {
  if (!lines.next_content()) lines.fail(fmt::format("the file ends before {}", what));
  text::Fields fields = text::split(lines.line());
  expect_fields(lines, fields, count, what);
  return fields;
}

char separator_of(std::string_view line) {
  return std::ranges::max(std::array{' ', '\t', ';', ',', '|'}, {},
                          [&](char one) { return one == ' ' ? 0 : std::ranges::count(line, one); });
}

bool holds_cells(std::string_view line) {
  constexpr std::string_view note = "sep=";
  const bool is_blank = line.find_first_not_of(",;\t ") == std::string_view::npos;
  return !is_blank && text::lower(line.substr(0, note.size())) != note;
}

text::Fields cells_of(const text::Lines& lines, std::string_view line, char separator) {
  if (separator == ' ') return text::split(line);
  text::Fields cells;
  bool is_quoted = false;
  for (std::size_t start = 0, at = 0; at <= line.size(); ++at) {
    if (at < line.size() && line[at] == '"') is_quoted = !is_quoted;
    if (at < line.size() && (is_quoted || line[at] != separator)) continue;
    const std::string_view cell = text::trim(line.substr(start, at - start));
    cells.push_back(cell.size() >= 2 && cell.front() == '"' && cell.back() == '"'
                        ? text::trim(cell.substr(1, cell.size() - 2))
                        : cell);
    start = at + 1;
  }
  if (is_quoted) lines.fail("a quotation mark is not closed on this line");
  return cells;
}

std::string_view DecimalMark::as_point(const text::Lines& lines, std::string_view cell, char separator) {
  const std::size_t mark = cell.find_first_of(",.");
  if (separator == ',' || mark == std::string_view::npos) return cell;
  converted_ = cell;
  converted_[mark] = '.';
  if (!text::to_real(converted_)) return cell;
  if (mark_ != 0 && mark_ != cell[mark]) {
    lines.fail(
        "this file has both decimal commas and decimal points\nhelp: save it with one kind, and no separator of "
        "thousands",
        cell);
  }
  mark_ = cell[mark];
  return converted_;
}

Column new_column(std::string name, int size) {
  return {std::move(name), {abi::Scalar::integer, size == 1 ? std::vector<int>() : std::vector{size}}};
}

Column real_column(std::string name, const Vector& values, int size) {
  Column column = new_column(std::move(name), size);
  column.type.scalar = abi::Scalar::real;
  std::ranges::transform(values, std::back_inserter(column.values), abi::word);
  return column;
}

Column implied_column(std::string name, const Vector& values, int size) {
  Column column = real_column(std::move(name), values, size);
  column.origin = Column::Origin::implied;
  return column;
}

void add_cell(Column& column, const text::Lines& lines, std::string_view field) {
  std::optional<std::int64_t> integer = field == "-0" ? std::nullopt : text::to_integer(field);
  const std::optional<double> real = integer ? static_cast<double>(*integer) : text::to_real(field);
  if (!real || std::isnan(*real)) {
    const std::string word = text::lower(field);
    integer = word == "t" || word == "true" ? 1 : 0;
    if (integer == 0 && word != "f" && word != "false" && column.problem.empty()) {
      column.problem = lines.describe(
          fmt::format("`{}` must be a number, but is `{}`", text::printable(column.name), text::printable(field)),
          field);
    }
  }
  if (!integer && column.type.scalar == abi::Scalar::integer) {
    for (std::size_t at = 0; at < column.values.size(); ++at) column.values[at] = abi::word(column.real(at));
    column.type.scalar = abi::Scalar::real;
  }
  column.values.push_back(column.type.scalar == abi::Scalar::integer
                              ? static_cast<abi::Word>(integer.value_or(0))
                              : abi::word(integer ? static_cast<double>(*integer) : real.value_or(0)));
}

int index_of_column(const std::vector<std::string>& names, std::string_view lowered) {
  auto found = std::ranges::find(names, lowered);
  if (found == names.end()) found = std::ranges::find(names, lowered, text::lower);
  return found == names.end() ? -1 : static_cast<int>(found - names.begin());
}

RepeatedColumns::RepeatedColumns(const std::vector<std::string>& names) {
  std::map<std::string_view, std::size_t> firsts;
  for (std::size_t index = 0; index < names.size(); ++index) {
    const auto [first, is_new] = firsts.emplace(names[index], index);
    if (!is_new && !names[index].empty()) pairs_.emplace_back(first->second, index);
  }
}

void RepeatedColumns::compare(const text::Lines& lines, const text::Fields& row, Frame& frame) const {
  for (const auto& [first, later] : pairs_) {
    Column& column = frame.columns[first];
    const std::optional<double> number = text::to_real(row[first]);
    const bool agree = row[first] == row[later] || (number && number == text::to_real(row[later]));
    if (agree || !column.problem.empty()) continue;
    column.problem = lines.describe(
        fmt::format("there are two columns called `{}`, and they differ here", text::printable(column.name)),
        row[later]);
    if (column.origin == Column::Origin::structural) throw LocatedError(column.problem);
  }
}

void RepeatedColumns::drop(Frame& frame) const {
  for (auto pair = pairs_.rbegin(); pair != pairs_.rend(); ++pair) {
    frame.columns.erase(frame.columns.begin() + static_cast<std::ptrdiff_t>(pair->second));
  }
}

void Roster::add(const text::Lines& lines, std::optional<std::string_view> id, std::string_view type,
                 std::string_view name) {
  const std::int64_t number = id ? whole_number(lines, *id, "an id") : rows_;
  ++rows_;
  if (id && runtime::is_at_home(number, *frame_.ranks) && !seen_.insert(number).second) {
    const std::int64_t earlier = frame_.lines[std::ranges::find(frame_.ids, number) - frame_.ids.begin()];
    lines.fail(fmt::format("the id {} is repeated: line {} has it too", number, earlier), *id);
  }
  frame_.ids.push_back(number);
  frame_.lines.push_back(lines.number());
  const auto [label, is_new] = labels_.try_emplace({std::string(type), std::string(name)}, frame_.labels.size());
  frame_.types.push_back(label->second);
  if (!is_new) return;
  const std::optional<std::int64_t> type_number = text::whole(text::to_real(type).value_or(0.5));
  if (name.empty() && !type_number) name = type;
  frame_.labels.push_back({type_number, type_number && name == type ? "" : std::string(name)});
}

void keep_last_if_at_home(Frame& frame) {
  if (runtime::is_at_home(frame.ids.back(), *frame.ranks)) return;
  frame.ids.pop_back();
  frame.lines.pop_back();
  frame.types.pop_back();
  if (!frame.positions.empty()) frame.positions.resize(3 * frame.count());
  for (Column& column : frame.columns) {
    column.values.resize(frame.count() * column.type.size());
    if (!column.absent.empty()) column.absent.pop_back();
  }
}

void number_the_types(Frame& frame) {
  if (std::ranges::any_of(frame.labels, [](const Label& label) { return label.text().empty(); })) return;
  const auto is_a_number = [](const Label& label) { return text::to_real(label.text()).has_value(); };
  if (frame.find("type") != nullptr && std::ranges::all_of(frame.labels, is_a_number)) return;
  const std::vector<std::int64_t> of_labels = numbers_of(frame.labels);
  Column numbers = new_column("type");
  numbers.origin = Column::Origin::implied;
  for (const int type : frame.types) numbers.values.push_back(of_labels[type]);
  std::erase_if(frame.columns, [](const Column& column) { return column.name == "type"; });
  frame.columns.push_back(std::move(numbers));
}

void apply_image_flags(Frame& frame, const Vector& flags, const ReadOptions& options, const std::string& file) {
  std::int64_t dropped = 0;
  for (std::size_t particle = 0; particle < flags.size() / 3; ++particle) {
    std::array<double, 3> cells = {};
    bool drops = false;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const bool is_periodic = axis < options.periodic.size() ? options.periodic[axis] : frame.cell->periodic[axis];
      if (is_periodic) cells[axis] = flags[3 * particle + axis];
      drops = drops || cells[axis] != flags[3 * particle + axis];
    }
    add_edges(frame, particle, cells);
    dropped += drops ? 1 : 0;
  }
  dropped = frame.ranks->sum(dropped);
  if (dropped == 0) return;
  frame.warnings.push_back(fmt::format(
      "{}: warning: the image flags of {} of the particles are left out, along an axis that is not periodic", file,
      dropped));
}

void warn_if_cut_short(const text::Lines& lines, Frame& frame) {
  if (!lines.stops_within_value()) return;
  frame.warnings.push_back(lines.warning("the last line has no end, so its last value may be cut short"));
}

std::int64_t resolve_frame(const std::filesystem::path& path, std::int64_t index, std::int64_t count) {
  if (count == 0) throw LocatedError(fmt::format("{}:1:1: error: the file holds no frame\n", path.string()));
  if (index >= count || index < -count) {
    throw UserError(fmt::format("`{}` has no frame {}: it has {}, counted from 0", path.string(), index, count));
  }
  return index < 0 ? count + index : index;
}

Frame read_one_frame(const std::filesystem::path& path, std::int64_t index,
                     const std::function<bool(text::Lines&)>& skip, const std::function<Frame(text::Lines&)>& read) {
  // One frame more than is wanted, so that a count that is too low shows.
  std::int64_t count = 0;
  for (text::Lines lines(path); index < 0 || count - 2 < index; ++count) {
    try {
      if (!skip(lines)) break;
    } catch (const LocatedError&) {
      if (!lines.is_at_end() || count == 0) throw;
      ++count;  // The last frame is cut short, which matters only to whoever wants it.
      break;
    }
  }
  const std::int64_t wanted = resolve_frame(path, index, count);
  text::Lines lines(path);
  for (std::int64_t before = wanted; before > 0; --before) skip(lines);
  try {
    Frame frame = read(lines);
    if (frame.ranks->any(frame.count() > 0 && frame.lines.back() == lines.number())) warn_if_cut_short(lines, frame);
    return frame;
  } catch (const LocatedError& fault) {
    if (!lines.is_at_end() || wanted == 0) throw;
    throw LocatedError(fault.what() + std::string(help_with_last_frame));
  }
}

}  // namespace pdsl::formats
