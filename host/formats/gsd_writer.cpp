#include <algorithm>
#include <cstring>
#include <fstream>

#include "compiler/syntax/diagnostics.hpp"
#include "host/formats/formats.hpp"
#include "host/formats/gsd_layout.hpp"
#include "host/formats/properties.hpp"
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
  bool is_spread = false;  ///< If so, each rank has some of the rows. If not, each has them all.
};

using text::bytes_of;

template <class Real>
constexpr Element element_of = std::is_same_v<Real, double> ? Element::f64 : Element::f32;

/// The schema has allowed double precision since its version 2. Single precision keeps 1.4, which older readers know.
template <class Real>
constexpr std::uint32_t schema_for = std::is_same_v<Real, double> ? gsd::version(2, 0) : gsd::version(1, 4);

template <class Stored, class Value>
Chunk chunk_of(std::string name, Element element, const std::vector<Value>& values, std::size_t columns = 1) {
  const std::vector<Stored> stored(values.begin(), values.end());
  return {std::move(name), element, values.size() / columns, columns,
          std::string(bytes_of(stored.data(), stored.size()))};
}

/// Makes a chunk with a row for each of this rank's particles or groups.
template <class Stored, class Value>
Chunk spread_chunk(std::string name, Element element, const std::vector<Value>& values, std::size_t columns = 1) {
  Chunk chunk = chunk_of<Stored>(std::move(name), element, values, columns);
  chunk.is_spread = true;
  return chunk;
}

void add_types(std::vector<Chunk>& chunks, const std::string& things, const Typed& typed, runtime::Ranks& ranks) {
  std::vector<std::string> distinct;
  std::set<std::string> taken;
  std::size_t width = 1;
  for (const Label& label : typed.labels) {
    std::string name = label.text();
    while (!taken.insert(name).second) name += "_" + std::to_string(label.number.value_or(0));
    width = std::max(width, name.size() + 1);
    distinct.push_back(name);
  }
  std::string names;
  for (const std::string& name : distinct) names += name + std::string(width - name.size(), '\0');
  chunks.push_back(
      chunk_of<std::uint32_t>(things + "/N", Element::u32, std::vector{ranks.sum(std::ssize(typed.types))}));
  chunks.push_back({things + "/types", Element::i8, typed.labels.size(), width, names});
  chunks.push_back(spread_chunk<std::uint32_t>(things + "/typeid", Element::u32, typed.types));
}

template <class Real>
void add_geometry(std::vector<Chunk>& chunks, const Frame& frame) {
  const Cell cell = triangular_cell(frame, "GSD");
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
  chunks.push_back(chunk_of<Real>("configuration/box", element_of<Real>, box));
  chunks.push_back(spread_chunk<Real>("particles/position", element_of<Real>, wrapped.positions, 3));
  chunks.push_back(spread_chunk<std::int32_t>("particles/image", Element::i32, wrapped.images, 3));
  chunks.push_back(chunk_of<double>(gsd::origin_chunk, Element::f64, cell.origin));
  chunks.push_back(chunk_of<std::uint8_t>(gsd::periodic_chunk, Element::u8, cell.periodic));
}

/// Adds the schema's chunks for the properties that the frame has, and gives the columns that need no other chunk.
template <class Real>
std::set<const Column*> add_properties(std::vector<Chunk>& chunks, const Frame& frame) {
  // Users' scripts expect these among the logged values too.
  const std::set<std::string> also_logged = {"body", "moment_inertia", "angmom"};
  std::set<const Column*> written;
  for (const auto& [name, otherwise] : gsd::properties) {
    const std::optional<Column> column = name == "velocity"   ? gather_vector(frame, name)
                                         : name == "diameter" ? gather_diameter(frame, otherwise[0])
                                                              : gather_property(frame, name, otherwise);
    if (!column) continue;
    Vector values(column->values.size());
    std::ranges::transform(column->values, values.begin(), abi::real);
    if (name == "body") {
      for (double& body : values) body = std::abs(body) < 0x1p31 ? body : otherwise[0];
      chunks.push_back(spread_chunk<std::int32_t>("particles/body", Element::i32, values));
    } else {
      chunks.push_back(spread_chunk<Real>("particles/" + name, element_of<Real>, values, otherwise.size()));
    }
    const Column* first =
        find_property(frame, name, name == "velocity" ? frame.dimension : static_cast<int>(otherwise.size()));
    if (first != nullptr && first->meaning.empty() && !also_logged.contains(name)) written.insert(first);
  }
  return written;
}

template <class Real>
std::vector<Chunk> chunks_of(const Frame& frame) {
  std::vector<Chunk> chunks;
  add_geometry<Real>(chunks, frame);
  add_types(chunks, "particles", frame, *frame.ranks);
  chunks.push_back(spread_chunk<std::int64_t>(gsd::id_chunk, Element::i64, frame.ids));
  chunks.push_back(chunk_of<std::uint64_t>(gsd::seed_chunk, Element::u64, std::vector{frame.seed.value_or(0)}));
  const std::set<const Column*> standard = add_properties<Real>(chunks, frame);
  const std::vector<std::string> names = distinct_names(frame, {"id"});
  for (std::size_t index = 0; index < names.size(); ++index) {
    const Column& column = frame.columns[index];
    if (column.is_position || standard.contains(&column)) continue;
    chunks.push_back(spread_chunk<abi::Word>("log/particles/" + names[index],
                                             column.type.scalar == abi::Scalar::real ? Element::f64 : Element::i64,
                                             column.values, column.type.size()));
  }
  for (std::size_t kind = 0; kind < group_kinds.size(); ++kind) {
    const GroupList& list = frame.groups[kind];
    if (list.labels.empty()) continue;
    const std::vector<std::int64_t> rows = rows_of_ids(frame, list.members);
    add_types(chunks, group_kinds[kind].plural, list, *frame.ranks);
    chunks.push_back(spread_chunk<std::uint32_t>(group_kinds[kind].plural + std::string("/group"), Element::u32, rows,
                                                 group_kinds[kind].size));
  }
  return chunks;
}

/// A frame's data goes in before the index points at it, so a reader never sees half of one.
template <class Real>
class GsdWriter final : public Writer {
 public:
  GsdWriter(const std::filesystem::path& path, const Mark& mark, runtime::Ranks& ranks)
      : path_(path), ranks_(ranks), file_(path, mark.empty() ? 0 : mark[0], ranks) {
    Mark whole = mark.size() >= 6 ? mark : Mark(6);
    whole.resize(7, sizeof(gsd::Header));  // A mark of six numbers has its names just after the header.
    rewind(whole);
  }

  void write(const Frame& frame) override {
    std::vector<Chunk> chunks = chunks_of<Real>(frame);
    // The gsd package needs frame 0 to have each logged chunk that any other frame lacks. So a file that was begun
    // without a seed gets none, and a logged chunk is written even if it has no rows.
    if (frames_ > 0 && std::ranges::count(names_, gsd::seed_chunk) == 0) {
      std::erase_if(chunks, [](const Chunk& chunk) { return chunk.name == gsd::seed_chunk; });
    }
    if (file_.size() == 0) file_.append(std::string(sizeof(gsd::Header), '\0'));
    add_names(chunks);
    std::vector<gsd::Entry> entries;
    for (const Chunk& chunk : chunks) {
      const std::uint64_t rows = chunk.is_spread ? ranks_.sum(static_cast<std::int64_t>(chunk.rows)) : chunk.rows;
      if (rows == 0 && !chunk.name.starts_with("log/")) continue;
      const auto name = static_cast<std::uint16_t>(std::ranges::find(names_, chunk.name) - names_.begin());
      entries.push_back({static_cast<std::uint64_t>(frames_), rows, static_cast<std::uint64_t>(file_.size()),
                         static_cast<std::uint32_t>(chunk.columns), name, chunk.element, 0});
      chunk.is_spread ? file_.append_parts(chunk.bytes) : file_.append(chunk.bytes);
    }
    std::ranges::sort(entries, {}, &gsd::Entry::name);  // Readers of version 2 search the index by bisection.
    if (entries_ + std::ssize(entries) >= index_room_) move_index(2 * (entries_ + std::ssize(entries)) + 128);
    file_.write_at(index_location_ + entries_ * entry_bytes, bytes_of(entries.data(), entries.size()));
    entries_ += std::ssize(entries);
    ++frames_;
  }

  Mark mark() const override {
    return {file_.size(), index_location_, index_room_, entries_, frames_, names_room_, names_location_};
  }

  void rewind(const Mark& mark) override {
    std::tie(index_location_, index_room_, entries_, frames_, names_room_, names_location_) =
        std::tuple(mark[1], mark[2], mark[3], mark[4], mark[5], mark[6]);
    if (std::ranges::min(mark) < 0 || entries_ > index_room_ || index_room_ > mark[0] || names_room_ > mark[0]) {
      throw UserError("the checkpoint does not go with `" + path_.string() + "`");
    }
    names_.clear();
    if (mark[0] > 0) {
      names_ = gsd::names_in(read_back(names_location_, names_room_ * std::int64_t{gsd::name_bytes}), 2);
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
                             static_cast<std::uint64_t>(names_location_),
                             static_cast<std::uint64_t>(names_room_),
                             schema_for<Real>,
                             gsd::version(2, 0),
                             {"pdslc"},
                             {"hoomd"},
                             {}};
    file_.write_at(0, bytes_of(&header));
  }

  /// The other ranks get zeros, since only the first one's index and names reach the file.
  std::vector<char> read_back(std::int64_t location, std::int64_t size) const {
    std::vector<char> bytes(size);
    if (ranks_.is_first() && !std::ifstream(path_, std::ios::binary).seekg(location).read(bytes.data(), size)) {
      throw UserError("`" + path_.string() + "` was changed while it was being written");
    }
    return bytes;
  }

  /// If a frame has chunks of new names, writes the list anew at the end, where taking the frame back removes it too.
  void add_names(const std::vector<Chunk>& chunks) {
    const std::size_t known = names_.size();
    for (const Chunk& chunk : chunks) {
      if (std::ranges::count(names_, chunk.name) == 0) names_.push_back(chunk.name);
    }
    if (names_.size() == known) return;
    std::string list;
    for (const std::string& name : names_) list += name + '\0';
    names_room_ = static_cast<std::int64_t>(list.size() / gsd::name_bytes + 2);
    names_location_ = file_.size();
    list.resize(names_room_ * gsd::name_bytes);
    file_.append(list);
    write_header();
  }

  void move_index(std::int64_t room) {
    std::vector<char> index = read_back(index_location_, entries_ * entry_bytes);
    index.resize(room * entry_bytes);
    const std::int64_t location = file_.size();
    file_.append({index.data(), index.size()});
    index_location_ = location;
    index_room_ = room;
    write_header();
  }

  std::filesystem::path path_;
  runtime::Ranks& ranks_;
  text::OutputFile file_;
  std::int64_t index_location_ = 0;
  std::int64_t index_room_ = 0;
  std::int64_t entries_ = 0;
  std::int64_t frames_ = 0;
  std::int64_t names_room_ = 0;
  std::int64_t names_location_ = 0;
  std::vector<std::string> names_;
};

template <class Value>
std::vector<Value> values_at(const std::filesystem::path& path, std::uint64_t location, std::uint64_t count) {
  std::vector<Value> values(count);
  std::ifstream(path, std::ios::binary)
      .seekg(static_cast<std::streamoff>(location))
      .read(reinterpret_cast<char*>(values.data()), static_cast<std::streamsize>(count * sizeof(Value)));
  return values;
}

std::set<std::string> logged_for_particles(const std::vector<std::string>& names) {
  std::set<std::string> logged(names.begin(), names.end());
  std::erase_if(logged, [](const std::string& name) { return !name.starts_with("log/particles/"); });
  return logged;
}

}  // namespace

template <class Real>
std::unique_ptr<Writer> open_gsd(const std::filesystem::path& path, const Mark& mark, runtime::Ranks& ranks) {
  return std::make_unique<GsdWriter<Real>>(path, mark, ranks);
}

template <class Real>
FileEnd end_of_gsd(const std::filesystem::path& path, const Frame& next) {
  // The reader also makes sure that the header, the index and the names are sound.
  const Frame last = read_gsd(path, {});
  const gsd::Header header = values_at<gsd::Header>(path, 0, 1)[0];
  if (!last.may_be_ours || header.file_version != gsd::version(2, 0)) cannot_append(path, "another program wrote it");
  if (header.schema_version != schema_for<Real>) cannot_append(path, "it has another `precision`");

  Frame own_part = next;
  own_part.ranks = &runtime::Ranks::alone();
  const auto names =
      gsd::names_in(values_at<char>(path, header.names_location, header.names_room * gsd::name_bytes), 2);
  if (logged_for_particles(names) != logged_for_particles(syntax::names_of(chunks_of<Real>(own_part)))) {
    cannot_append(path, "its frames have other quantities");
  }

  const std::vector<gsd::Entry> index = values_at<gsd::Entry>(path, header.index_location, header.index_room);
  const std::uint64_t entries = std::ranges::find(index, 0, &gsd::Entry::location) - index.begin();
  const std::array<std::uint64_t, 7> mark = {
      file_size(path),   header.index_location, header.index_room, entries, index[entries - 1].frame + 1,
      header.names_room, header.names_location};
  return {{mark.begin(), mark.end()}, last.step};
}

template std::unique_ptr<Writer> open_gsd<float>(const std::filesystem::path&, const Mark&, runtime::Ranks&);
template std::unique_ptr<Writer> open_gsd<double>(const std::filesystem::path&, const Mark&, runtime::Ranks&);
template FileEnd end_of_gsd<float>(const std::filesystem::path&, const Frame&);
template FileEnd end_of_gsd<double>(const std::filesystem::path&, const Frame&);

}  // namespace pdsl::formats
