// A mesh as VTK's image data.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/formats/mesh_writers.hpp"

namespace pdsl::formats {
namespace {

/// Each node is one of VTK's points. A box that is not upright is told by the directions of its edges.
std::string vti_geometry(const Frame& frame) {
  const Cell& cell = frame.cell.value();
  Vector origin(3);
  Vector spacing(3, 1);
  Vector directions = {1, 0, 0, 0, 1, 0, 0, 0, 1};
  std::ranges::copy(cell.origin, origin.begin());
  for (std::size_t edge = 0; edge < cell.edges.size(); ++edge) {
    const Vector& along = cell.edges[edge];
    const double length = edge_length(along);
    spacing[edge] = length / frame.mesh_cells[edge];
    for (std::size_t axis = 0; axis < along.size(); ++axis) {
      origin[axis] += 0.5 * along[axis] / frame.mesh_cells[edge];
      directions[3 * axis + edge] = along[axis] / length;
    }
  }
  return fmt::format(R"(Origin="{}" Spacing="{}" Direction="{}")", fmt::join(origin, " "), fmt::join(spacing, " "),
                     fmt::join(directions, " "));
}

/// In VTK the first axis runs fastest, so the first rank must have all of a quantity.
std::string vti_values(const Frame& frame, const Column& column, const std::array<std::size_t, 3>& cells) {
  abi::Words all;
  frame.ranks->stream_to_first(text::bytes_of(column.values.data(), column.values.size()), [&](std::string_view piece) {
    all.resize(all.size() + piece.size() / sizeof(abi::Word));
    std::ranges::copy(piece, reinterpret_cast<char*>(all.data() + all.size()) - piece.size());
  });
  if (!frame.ranks->is_first()) return "";
  std::string text;
  const std::size_t width = column.type.size();
  for (std::size_t k = 0; k < cells[2]; ++k) {
    for (std::size_t j = 0; j < cells[1]; ++j) {
      for (std::size_t i = 0; i < cells[0]; ++i) {
        const std::span values(&all[((i * cells[1] + j) * cells[2] + k) * width], width);
        for (const abi::Word value : values) append_value(text += ' ', value, column.type.scalar);
      }
      text += '\n';
    }
  }
  return text;
}

}  // namespace

void fill_vti(const Frame& frame, text::OutputFile& file) {
  std::array<std::size_t, 3> cells = {1, 1, 1};
  std::ranges::copy(frame.mesh_cells, cells.begin());
  const std::string extent = fmt::format("0 {} 0 {} 0 {}", cells[0] - 1, cells[1] - 1, cells[2] - 1);
  std::string arrays;
  for (const Column& column : frame.columns) {
    arrays +=
        fmt::format(R"(        <DataArray Name="{}" type="{}" NumberOfComponents="{}" format="ascii">)", column.name,
                    column.type.scalar == abi::Scalar::real ? "Float64" : "Int64", column.type.size());
    arrays += "\n" + vti_values(frame, column, cells) + "        </DataArray>\n";
  }
  const std::string text = fmt::format(R"(<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
  <ImageData WholeExtent="{0}" {1}>
    <FieldData>
      <DataArray Name="TimeValue" type="Float64" NumberOfTuples="1" format="ascii">{2}</DataArray>
    </FieldData>
    <Piece Extent="{0}">
      <PointData>
{3}      </PointData>
    </Piece>
  </ImageData>
</VTKFile>
)",
                                       extent, vti_geometry(frame), frame.step, arrays);
  file.append_parts(frame.ranks->is_first() ? text : "");
}

}  // namespace pdsl::formats
