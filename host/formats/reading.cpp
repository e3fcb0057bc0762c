#include "host/formats/reading.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "runtime-core/state/particles.hpp"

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

Column new_column(std::string name, int size) {
  return {std::move(name), {abi::Scalar::integer, size == 1 ? std::vector<int>() : std::vector{size}}};
}

Column real_column(std::string name, const Vector& values, int size) {
  Column column = new_column(std::move(name), size);
  column.type.scalar = abi::Scalar::real;
  std::ranges::transform(values, std::back_inserter(column.values), abi::word);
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

void Roster::add(const text::Lines& lines, std::optional<std::string_view> id, std::string_view type) {
  const std::int64_t number = id ? whole_number(lines, *id, "an id") : std::ssize(frame_.ids);
  if (id && !seen_.insert(number).second) {
    const std::int64_t earlier = frame_.lines[std::ranges::find(frame_.ids, number) - frame_.ids.begin()];
    lines.fail(fmt::format("the id {} is repeated: line {} has it too", number, earlier), *id);
  }
  frame_.ids.push_back(number);
  frame_.lines.push_back(lines.number());
  auto label = labels_.find(type);
  if (label == labels_.end()) {
    const std::optional<std::int64_t> type_number = text::whole(text::to_real(type).value_or(0.5));
    label = labels_.emplace(type, frame_.labels.size()).first;
    frame_.labels.push_back({type_number, type_number ? "" : std::string(type)});
  }
  frame_.types.push_back(label->second);
}

std::int64_t resolve_frame(const std::filesystem::path& path, std::int64_t index, std::int64_t count) {
  if (count == 0) throw text::FileError(fmt::format("{}:1:1: error: the file holds no frame\n", path.string()));
  if (index >= count || index < -count) {
    throw std::invalid_argument(
        fmt::format("`{}` has no frame {}: it has {}, counted from 0", path.string(), index, count));
  }
  return index < 0 ? count + index : index;
}

Frame read_one_frame(const std::filesystem::path& path, std::int64_t index,
                     const std::function<bool(text::Lines&)>& skip, const std::function<Frame(text::Lines&)>& read) {
  // One frame more than is wanted, so that a count that is too low shows.
  std::int64_t count = 0;
  for (text::Lines lines(path); (index < 0 || count - 2 < index) && skip(lines);) ++count;
  text::Lines lines(path);
  for (std::int64_t before = resolve_frame(path, index, count); before > 0; --before) skip(lines);
  return read(lines);
}

}  // namespace pdsl::formats
