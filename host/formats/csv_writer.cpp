#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "host/formats/formats.hpp"
#include "host/text/text_input.hpp"
#include "host/text/words.hpp"

namespace pdsl::formats {

std::string csv_text(const Frame& frame, bool is_first) {
  const std::vector<std::string> own_columns = {"step", "id", "type"};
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
  std::string text = is_first && frame.ranks->is_first() ? fmt::format("{}\n", fmt::join(names, ",")) : "";
  std::vector<std::string> types;
  types.reserve(frame.labels.size());
  for (const Label& label : frame.labels) {
    types.push_back(label.name.empty() ? label.text() : text::csv_text(label.name));
  }
  for (std::size_t particle = 0; particle < frame.count(); ++particle) {
    fmt::format_to(std::back_inserter(text), "{},{},{}", frame.step, frame.ids[particle], types[frame.types[particle]]);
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

FileEnd end_of_csv(const std::filesystem::path& path, const Frame& next) {
  const std::string text = csv_text(next, /*is_first=*/true);
  const std::string header = text.substr(0, text.find('\n'));
  text::Lines lines(path);
  if (!lines.next() || lines.line() != header) cannot_append(path, fmt::format("its columns are not `{}`", header));
  return end_of_text(path, read_csv(path, {}));
}

}  // namespace pdsl::formats
