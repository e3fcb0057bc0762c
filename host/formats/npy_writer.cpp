// A mesh as one of NumPy's arrays.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/formats/mesh_writers.hpp"

namespace pdsl::formats {
namespace {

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
        bytes += text::bytes_of(values.data(), values.size());
      }
    }
  }
  return bytes;
}

/// An array whose first axis grows by a frame at a time. The header counts a frame only once all of it is there, so the
/// file is whole at any moment.
class NpyFrames final : public Writer {
 public:
  NpyFrames(const std::filesystem::path& path, const Mark& mark, runtime::Ranks& ranks)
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

}  // namespace

void fill_npy(const Frame& frame, text::OutputFile& file) {
  file.append_parts((frame.ranks->is_first() ? npy_header(frame, {}) : "") + npy_rows(frame));
}

std::unique_ptr<Writer> open_npy_frames(const std::filesystem::path& path, const Mark& mark, runtime::Ranks& ranks) {
  return std::make_unique<NpyFrames>(path, mark, ranks);
}

}  // namespace pdsl::formats
