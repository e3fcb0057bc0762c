// The files that hold a mesh. docs/formats.md describes them.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <numeric>

#include "compiler/syntax/diagnostics.hpp"
#include "host/formats/formats.hpp"
#include "host/text/output_file.hpp"
#include "host/text/words.hpp"

namespace pdsl::formats {
namespace {

namespace fs = std::filesystem;

std::string_view bytes_of_words(const abi::Word* words, std::size_t count) {
  return {reinterpret_cast<const char*>(words), count * sizeof(abi::Word)};
}

// ---- CSV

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

std::unique_ptr<Writer> open_mesh_csv(const fs::path& path, const Mark& mark, runtime::Ranks& ranks) {
  return open_text(path, mark, ranks, mesh_csv_text);
}

// ---- NumPy

std::string python_tuple(const std::vector<std::string>& items) {
  return fmt::format("({}{})", fmt::join(items, ", "), items.size() == 1 ? "," : "");
}

std::vector<std::string> texts_of(const std::vector<int>& numbers) {
  std::vector<std::string> texts(numbers.size());
  std::ranges::transform(numbers, texts.begin(), [](int number) { return std::to_string(number); });
  return texts;
}

std::string numpy_type(abi::Scalar scalar) {
  return scalar == abi::Scalar::real ? "'<f8'" : scalar == abi::Scalar::integer ? "'<i8'" : "'|b1'";
}

/// One quantity gives a plain array, and several give a field each. `frames` is the length of a first axis, if any.
std::string npy_header(const Frame& frame, std::optional<std::string> frames) {
  std::vector<std::string> shape = texts_of(frame.mesh_cells);
  if (frames) shape.insert(shape.begin(), *frames);
  std::vector<std::string> fields;
  fields.reserve(frame.columns.size());
  for (const Column& column : frame.columns) {
    fields.push_back(fmt::format("('{}', {}, {})", column.name, numpy_type(column.type.scalar),
                                 python_tuple(texts_of(column.type.shape))));
  }
  std::string type = fmt::format("[{}]", fmt::join(fields, ", "));
  if (frame.columns.size() == 1) {
    type = numpy_type(frame.columns[0].type.scalar);
    append(shape, texts_of(frame.columns[0].type.shape));
  }
  std::string text = fmt::format("{{'shape': {}, 'descr': {}, 'fortran_order': False}}", python_tuple(shape), type);

  // This is version 3 of the format, whose header is in UTF-8, and whose data start at a multiple of 64.
  constexpr std::string_view magic("\x93NUMPY\x03\x00", 8);
  constexpr std::size_t alignment = 64;
  std::uint32_t length = 0;
  text.append(alignment - 1 - (magic.size() + sizeof length + text.size()) % alignment, ' ') += '\n';
  length = text.size();
  return std::string(magic).append(reinterpret_cast<const char*>(&length), sizeof length) + text;
}

std::string npy_rows(const Frame& frame) {
  std::string bytes;
  for (std::size_t row = 0; row < frame.count(); ++row) {
    for (const Column& column : frame.columns) {
      const std::span values(&column.values[row * column.type.size()], column.type.size());
      if (column.type.scalar == abi::Scalar::boolean) {
        for (const abi::Word value : values) bytes += static_cast<char>(value != 0);
      } else {
        bytes += bytes_of_words(values.data(), values.size());
      }
    }
  }
  return bytes;
}

void fill_npy(const Frame& frame, text::OutputFile& file) {
  file.append_parts((frame.ranks->is_first() ? npy_header(frame, {}) : "") + npy_rows(frame));
}

/// An array whose first axis grows by a frame at a time. The header counts a frame only once all of it is there, so the
/// file is whole at any moment.
class NpyFrames final : public Writer {
 public:
  NpyFrames(const fs::path& path, const Mark& mark, runtime::Ranks& ranks)
      : ranks_(ranks), file_(path, mark.empty() ? 0 : mark[0], ranks) {
    count_frames(mark.size() > 1 ? mark[1] : 0);
  }
  void write(const Frame& frame) override {
    const bool has_header = file_.size() == 0 && ranks_.is_first();
    file_.append_parts((has_header ? npy_header(frame, count_text(0)) : "") + npy_rows(frame));
    count_frames(frames_ + 1);
  }
  Mark mark() const override { return {file_.size(), frames_}; }
  void rewind(const Mark& mark) override {
    count_frames(mark[1]);
    file_.cut(mark[0]);
  }
  void sync() override { file_.sync(); }

 private:
  static std::string count_text(std::int64_t frames) { return fmt::format("{:19}", frames); }

  void count_frames(std::int64_t frames) {
    constexpr std::int64_t place = 12 + std::string_view("{'shape': (").size();
    frames_ = frames;
    if (file_.size() > 0 && ranks_.is_first()) file_.write_at(place, count_text(frames));
  }

  runtime::Ranks& ranks_;
  text::OutputFile file_;
  std::int64_t frames_ = 0;
};

std::unique_ptr<Writer> open_npy_frames(const fs::path& path, const Mark& mark, runtime::Ranks& ranks) {
  return std::make_unique<NpyFrames>(path, mark, ranks);
}

// ---- VTK

/// Each node is one of VTK's points. A box that is not upright is told by the directions of its edges.
std::string vti_geometry(const Frame& frame) {
  const Cell& cell = frame.cell.value();
  Vector origin(3);
  Vector spacing(3, 1);
  Vector directions = {1, 0, 0, 0, 1, 0, 0, 0, 1};
  std::ranges::copy(cell.origin, origin.begin());
  for (std::size_t edge = 0; edge < cell.edges.size(); ++edge) {
    const Vector& along = cell.edges[edge];
    const double length = std::sqrt(std::inner_product(along.begin(), along.end(), along.begin(), 0.0));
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
  frame.ranks->stream_to_first(bytes_of_words(column.values.data(), column.values.size()), [&](std::string_view piece) {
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

// ---- Files of one frame

/// Each frame replaces the last, unless the name is that of a series.
template <void (*fill)(const Frame&, text::OutputFile&)>
class OneFrame final : public Writer {
 public:
  explicit OneFrame(fs::path path) : path_(std::move(path)) {}
  static std::unique_ptr<Writer> open(const fs::path& path, const Mark& /*mark*/, runtime::Ranks& /*ranks*/) {
    return std::make_unique<OneFrame>(path);
  }

  void write(const Frame& frame) override {
    std::string name = path_.filename();
    if (is_series(path_)) name.replace(name.find('*'), 1, std::to_string(frame.step));
    text::replace_file(path_.parent_path() / name, *frame.ranks, [&](text::OutputFile& file) { fill(frame, file); });
  }
  Mark mark() const override { return {0}; }
  void rewind(const Mark& /*mark*/) override {}
  void sync() override {}

 private:
  fs::path path_;
};

}  // namespace

bool is_series(const fs::path& path) { return path.filename().string().find('*') != std::string::npos; }

const Format& mesh_format_to_write(const fs::path& path, std::string_view name, bool has_many_frames) {
  static const Format csv{"csv", {}, nullptr, open_mesh_csv};
  static const Format npy{"npy", {}, nullptr, OneFrame<fill_npy>::open};
  static const Format npy_frames{"npy frames", {}, nullptr, open_npy_frames};
  static const Format vti{"vti", {}, nullptr, OneFrame<fill_vti>::open};

  const bool is_gzipped = text::is_gzip(path);
  const std::string extension = (is_gzipped ? path.stem() : path).extension();
  const std::string kind = text::lower(name.empty() && !extension.empty() ? extension.substr(1) : std::string(name));
  if (kind == "csv" && is_series(path)) throw UserError("a .csv file holds all frames, so its name takes no `*`");
  if (kind == "csv") return csv;
  if (kind != "npy" && kind != "vti") {
    throw UserError(
        fmt::format("a mesh is written as npy, vti or csv, and `{}` is none of those\nhelp: end its name so, "
                    "or give `format`",
                    name.empty() ? path.string() : std::string(name)));
  }
  if (is_gzipped) throw UserError(fmt::format("a .{} file cannot be gzipped", kind));
  if (kind == "vti") return vti;
  return has_many_frames && !is_series(path) ? npy_frames : npy;
}

}  // namespace pdsl::formats
