// A mesh as CSV, with a row for each node.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "compiler/syntax/diagnostics.hpp"
#include "host/formats/mesh_writers.hpp"

namespace pdsl::formats {
namespace {

std::string mesh_csv_text(const Frame& frame, bool is_first) {
  const Cell& cell = frame.cell.value();
  const std::size_t axes = frame.mesh_cells.size();
  std::vector<std::string> names = {"step"};
  for (const char* letters : {"ijk", "xyz"}) {
    for (std::size_t axis = 0; axis < axes; ++axis) names.emplace_back(1, letters[axis]);
  }
  for (const Column& column : frame.columns) {
    for (std::string name : element_names(column.name, column.type)) {
      while (contains(names, name)) name += "_";
      names.push_back(name);
    }
  }

  std::string text = is_first && frame.ranks->is_first() ? fmt::format("{}\n", fmt::join(names, ",")) : "";
  std::vector<std::int64_t> indices(axes);
  for (std::size_t row = 0; row < frame.count(); ++row) {
    Vector centre = cell.origin;
    std::int64_t rest = frame.ids[row];
    for (std::size_t edge = axes; edge-- > 0; rest /= frame.mesh_cells[edge]) {
      indices[edge] = rest % frame.mesh_cells[edge];
      const double fraction = (static_cast<double>(indices[edge]) + 0.5) / frame.mesh_cells[edge];
      for (std::size_t axis = 0; axis < axes; ++axis) centre[axis] += fraction * cell.edges[edge][axis];
    }
    fmt::format_to(std::back_inserter(text), "{},{},{}", frame.step, fmt::join(indices, ","), fmt::join(centre, ","));
    for (const Column& column : frame.columns) {
      for (int element = 0; element < column.type.size(); ++element) {
        append_value(text += ',', column.values[row * column.type.size() + element], column.type.scalar);
      }
    }
    text += '\n';
  }
  return text;
}

}  // namespace

std::unique_ptr<Writer> open_mesh_csv(const std::filesystem::path& path, const Mark& mark, runtime::Ranks& ranks) {
  return open_text(path, mark, ranks, mesh_csv_text);
}

}  // namespace pdsl::formats
