#include <algorithm>
#include <cstring>
#include <fstream>

#include "host/formats/formats.hpp"
#include "host/formats/gsd_layout.hpp"
#include "host/text/output_file.hpp"

namespace pdsl::formats {
namespace {

using gsd::Element;

struct Chunk {
  std::string name;
  Element element;
  std::size_t rows;
  std::size_t columns;
  std::string bytes;
};

template <class Value>
std::string_view bytes_of(const Value* values, std::size_t count) {
  return {reinterpret_cast<const char*>(values), count * sizeof(Value)};
}

template <class Stored, class Value>
Chunk chunk_of(std::string name, Element element, const std::vector<Value>& values, std::size_t columns = 1) {
  const std::vector<Stored> stored(values.begin(), values.end());
  return {std::move(name), element, values.size() / columns, columns,
          std::string(bytes_of(stored.data(), stored.size()))};
}

void add_types(std::vector<Chunk>& chunks, const std::string& things, const Typed& typed) {
  std::size_t width = 1;
  for (const Label& label : typed.labels) width = std::max(width, label.name.size() + 1);
  std::string names;
  for (const Label& label : typed.labels) names += label.name + std::string(width - label.name.size(), '\0');
  chunks.push_back(chunk_of<std::uint32_t>(things + "/N", Element::u32, std::vector{typed.types.size()}));
  chunks.push_back({things + "/types", Element::i8, typed.labels.size(), width, names});
  chunks.push_back(chunk_of<std::uint32_t>(things + "/typeid", Element::u32, typed.types));
}

void add_geometry(std::vector<Chunk>& chunks, const Frame& frame) {
  const Cell cell = cell_in_3d(frame);
  const Matrix& e = cell.edges;
  const Vector box = {e[0][0],           e[1][1],           frame.dimension == 3 ? e[2][2] : 0,
                      e[1][0] / e[1][1], e[2][0] / e[2][2], e[2][1] / e[2][2]};
  Wrapped wrapped = wrap_positions(frame);
  for (std::size_t at = 0; at < wrapped.positions.size(); ++at) {
    wrapped.positions[at] -= cell.origin[at % 3] + (e[0][at % 3] + e[1][at % 3] + e[2][at % 3]) / 2;
  }
  chunks.push_back(chunk_of<std::uint64_t>("configuration/step", Element::u64, std::vector{frame.step}));
  chunks.push_back(
      chunk_of<std::uint8_t>("configuration/dimensions", Element::u8, std::vector{std::max(frame.dimension, 2)}));
  chunks.push_back(chunk_of<float>("configuration/box", Element::f32, box));
  chunks.push_back(chunk_of<float>("particles/position", Element::f32, wrapped.positions, 3));
  chunks.push_back(chunk_of<std::int32_t>("particles/image", Element::i32, wrapped.images, 3));
  chunks.push_back(chunk_of<double>(gsd::origin_chunk, Element::f64, cell.origin));
  chunks.push_back(chunk_of<std::uint8_t>(gsd::periodic_chunk, Element::u8, cell.periodic));
}

/// The same names in the same order for every frame of a run, whether they have rows or not.
std::vector<Chunk> chunks_of(const Frame& frame) {
  std::vector<Chunk> chunks;
  add_geometry(chunks, frame);
  add_types(chunks, "particles", frame);
  chunks.push_back(chunk_of<std::int64_t>(gsd::id_chunk, Element::i64, frame.ids));
  std::set<const Column*> standard;
  for (const auto& [name, size] : {std::pair<std::string, int>{"velocity", frame.dimension},
                                   {"mass", 1},
                                   {"charge", 1},
                                   {"diameter", 1},
                                   {"orientation", 4}}) {
    const Column* column = find_standard(frame, name, size);
    if (column == nullptr) continue;
    const std::size_t width = name == "velocity" ? 3 : size;
    Vector values(frame.count() * width);
    for (std::size_t at = 0; at < column->values.size(); ++at) values[at / size * width + at % size] = column->real(at);
    chunks.push_back(chunk_of<float>("particles/" + name, Element::f32, values, width));
    standard.insert(column);
  }
  const std::vector<std::string> names = distinct_names(frame, {"id"});
  for (std::size_t index = 0; index < names.size(); ++index) {
    const Column& column = frame.columns[index];
    if (column.is_position || standard.contains(&column)) continue;
    chunks.push_back(chunk_of<abi::Word>("log/particles/" + names[index],
                                         column.type.scalar == abi::Scalar::real ? Element::f64 : Element::i64,
                                         column.values, column.type.size()));
  }
  for (std::size_t kind = 0; kind < group_kinds.size(); ++kind) {
    const GroupList& list = frame.groups[kind];
    if (list.labels.empty()) continue;
    std::vector<std::int64_t> rows;
    rows.reserve(list.members.size());
    for (const std::int64_t id : list.members) {
      rows.push_back(std::ranges::lower_bound(frame.ids, id) - frame.ids.begin());
    }
    add_types(chunks, group_kinds[kind].plural, list);
    chunks.push_back(chunk_of<std::uint32_t>(group_kinds[kind].plural + std::string("/group"), Element::u32, rows,
                                             group_kinds[kind].size));
  }
  return chunks;
}

/// A frame's data goes in before the index points at it, so a reader never sees half of one.
class GsdWriter final : public Writer {
 public:
  GsdWriter(const std::filesystem::path& path, const Mark& mark)
      : path_(path), file_(path, mark.empty() ? 0 : mark[0]) {
    rewind(mark.size() == 6 ? mark : Mark(6));
  }

  void write(const Frame& frame) override {
    const std::vector<Chunk> chunks = chunks_of(frame);
    if (file_.size() == 0) write_names(chunks);
    std::vector<gsd::Entry> entries;
    for (std::size_t name = 0; name < chunks.size(); ++name) {
      const Chunk& chunk = chunks[name];
      if (chunk.rows == 0) continue;
      entries.push_back({static_cast<std::uint64_t>(frames_), chunk.rows, static_cast<std::uint64_t>(file_.size()),
                         static_cast<std::uint32_t>(chunk.columns), static_cast<std::uint16_t>(name), chunk.element,
                         0});
      file_.append(chunk.bytes);
    }
    if (entries_ + std::ssize(entries) >= index_room_) move_index(2 * (entries_ + std::ssize(entries)) + 128);
    file_.write_at(index_location_ + entries_ * entry_bytes, bytes_of(entries.data(), entries.size()));
    entries_ += std::ssize(entries);
    ++frames_;
  }

  Mark mark() const override { return {file_.size(), index_location_, index_room_, entries_, frames_, names_room_}; }

  void rewind(const Mark& mark) override {
    std::tie(index_location_, index_room_, entries_, frames_, names_room_) =
        std::tuple(mark[1], mark[2], mark[3], mark[4], mark[5]);
    if (entries_ > index_room_ || index_room_ > mark[0]) {
      throw std::invalid_argument("the checkpoint does not go with `" + path_.string() + "`");
    }
    if (mark[0] > 0) {
      file_.write_at(index_location_ + entries_ * entry_bytes,
                     std::string((index_room_ - entries_) * entry_bytes, '\0'));
      write_header();
    }
    file_.cut(mark[0]);
  }

  void sync() override { file_.sync(); }

 private:
  static constexpr std::int64_t entry_bytes = sizeof(gsd::Entry);

  void write_header() {
    const gsd::Header header{gsd::magic,
                             static_cast<std::uint64_t>(index_location_),
                             static_cast<std::uint64_t>(index_room_),
                             sizeof(gsd::Header),
                             static_cast<std::uint64_t>(names_room_),
                             gsd::version(1, 4),
                             gsd::version(2, 0),
                             {"pdslc"},
                             {"hoomd"},
                             {}};
    file_.write_at(0, bytes_of(&header, 1));
  }

  void write_names(const std::vector<Chunk>& chunks) {
    std::string names;
    for (const Chunk& chunk : chunks) names += chunk.name + '\0';
    names_room_ = static_cast<std::int64_t>(names.size() / gsd::name_bytes + 2);
    names.resize(names_room_ * gsd::name_bytes);
    file_.append(std::string(sizeof(gsd::Header), '\0') + names);
  }

  void move_index(std::int64_t room) {
    std::string index(room * entry_bytes, '\0');
    if (!std::ifstream(path_, std::ios::binary).seekg(index_location_).read(index.data(), entries_ * entry_bytes)) {
      throw std::invalid_argument("`" + path_.string() + "` was changed while it was being written");
    }
    const std::int64_t location = file_.size();
    file_.append(index);
    index_location_ = location;
    index_room_ = room;
    write_header();
  }

  std::filesystem::path path_;
  text::OutputFile file_;
  std::int64_t index_location_ = 0;
  std::int64_t index_room_ = 0;
  std::int64_t entries_ = 0;
  std::int64_t frames_ = 0;
  std::int64_t names_room_ = 0;
};

}  // namespace

std::unique_ptr<Writer> open_gsd(const std::filesystem::path& path, const Mark& mark) {
  return std::make_unique<GsdWriter>(path, mark);
}

}  // namespace pdsl::formats
