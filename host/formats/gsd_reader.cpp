#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <fstream>

#include "host/formats/formats.hpp"
#include "host/formats/gsd_layout.hpp"
#include "host/formats/reading.hpp"
#include "runtime-core/state/particles.hpp"

namespace pdsl::formats {
namespace {

using Chunks = std::map<std::string, gsd::Entry>;

class GsdReader {
 public:
  GsdReader(const std::filesystem::path& path, std::int64_t frame)
      : path_(path), file_(path, std::ios::binary), size_(file_size(path)) {
    const auto header = read<gsd::Header>(0, 1, "the header")[0];
    if (header.magic != gsd::magic) fail("this is not a GSD file");
    const std::uint32_t major = header.file_version >> 16;
    if (major > 2) fail(fmt::format("this is GSD version {}, and pdslc reads 1 and 2", major));
    if (std::strncmp(header.schema.data(), "hoomd", header.schema.size()) != 0) {
      fail("this GSD file does not have the HOOMD schema");
    }
    read_index(header, read_names(header, major), frame);
  }

  Frame run() {
    Frame frame;
    frame.dimension = static_cast<int>(number("configuration/dimensions", 3));
    if (frame.dimension != 2 && frame.dimension != 3) fail("`configuration/dimensions` must be 2 or 3");
    read_cell(frame);
    const std::uint64_t count = count_of("particles");
    const std::optional<Column> positions = column("particles/position", count, 3);
    if (!positions && count > size_) fail(fmt::format("`particles/N` is {}, but there are no positions", count));
    if (positions && !positions->problem.empty()) throw text::FileError(positions->problem);
    read_types("particles", count, frame);
    const std::optional<Column> ids = column(gsd::id_chunk, count, 1);
    const std::optional<Column> images = column("particles/image", count, 3);
    for (std::size_t particle = 0; particle < count; ++particle) {
      frame.ids.push_back(ids && ids->type.scalar == abi::Scalar::integer ? abi::integer(ids->values[particle])
                                                                          : static_cast<std::int64_t>(particle));
      for (std::size_t axis = 0; axis < 3; ++axis) {
        frame.positions.push_back((positions ? positions->real(3 * particle + axis) : 0) + centre_[axis]);
      }
      if (images) {
        add_edges(frame, particle,
                  {images->real(3 * particle), images->real(3 * particle + 1), images->real(3 * particle + 2)});
      }
    }
    if (std::unordered_set(frame.ids.begin(), frame.ids.end()).size() != count) {
      fail(fmt::format("`{}` has an id twice", gsd::id_chunk));
    }
    read_columns(frame);
    for (std::size_t kind = 0; kind < group_kinds.size(); ++kind) {
      read_groups(group_kinds[kind], frame, frame.groups[kind]);
    }
    return frame;
  }

 private:
  std::string describe(std::string_view message) const {
    return fmt::format("{}: error: {}\n", path_.string(), message);
  }
  [[noreturn]] void fail(std::string_view message) const { throw text::FileError(describe(message)); }

  template <class Element>
  std::vector<Element> read(std::uint64_t location, std::uint64_t count, std::string_view what) {
    if (location > size_ || count > (size_ - location) / sizeof(Element)) {
      fail(fmt::format("the file is cut short: {} lies past its end", what));
    }
    std::vector<Element> values(count);
    file_.seekg(static_cast<std::streamoff>(location))
        .read(reinterpret_cast<char*>(values.data()), static_cast<std::streamsize>(count * sizeof(Element)));
    if (!file_) fail(fmt::format("{} cannot be read", what));
    return values;
  }

  std::vector<std::string> read_names(const gsd::Header& header, std::uint32_t major) {
    const std::vector<char> bytes =
        read<char>(header.names_location, std::min(header.names_room, size_) * gsd::name_bytes, "the list of names");
    std::vector<std::string> names;
    for (std::size_t at = 0; at < bytes.size() && bytes[at] != 0;
         at += major < 2 ? gsd::name_bytes : names.back().size() + 1) {
      names.emplace_back(&bytes[at], strnlen(&bytes[at], bytes.size() - at));
    }
    return names;
  }

  void read_index(const gsd::Header& header, const std::vector<std::string>& names, std::int64_t wanted) {
    std::vector<gsd::Entry> entries = read<gsd::Entry>(header.index_location, header.index_room, "the index");
    entries.erase(std::ranges::find(entries, 0, &gsd::Entry::location), entries.end());
    if (!std::ranges::is_sorted(entries, {}, &gsd::Entry::frame) ||
        (!entries.empty() && entries.back().frame > size_)) {
      fail("the index is damaged");
    }
    const std::uint64_t frame =
        resolve_frame(path_, wanted, entries.empty() ? 0 : static_cast<std::int64_t>(entries.back().frame) + 1);
    for (const gsd::Entry& entry : entries) {
      if (entry.name >= names.size()) fail("the index is damaged: a chunk has no name");
      if (entry.frame == 0) first_[names[entry.name]] = entry;
      if (entry.frame == frame) own_[names[entry.name]] = entry;
    }
  }

  template <class Element>
  void convert(const gsd::Entry& entry, Column& column) {
    for (const Element value : read<Element>(entry.location, std::min(entry.rows, size_ + 1) * entry.columns,
                                             "`" + text::printable(column.name) + "`")) {
      column.values.push_back(std::is_floating_point_v<Element> ? abi::word(static_cast<double>(value))
                                                                : static_cast<abi::Word>(static_cast<std::int64_t>(
                                                                      std::is_floating_point_v<Element> ? 0 : value)));
      if (std::isnan(static_cast<double>(value))) {
        column.problem = describe(fmt::format("`{}` holds NaN", text::printable(column.name)));
      }
    }
    column.type.scalar = std::is_floating_point_v<Element> ? abi::Scalar::real : abi::Scalar::integer;
  }

  Column load(const std::string& name, const gsd::Entry& entry) {
    using enum gsd::Element;
    constexpr std::uint32_t widest = 65536;
    if (entry.columns == 0 || entry.columns > widest) {
      fail(fmt::format("`{}` has {} columns", text::printable(name), entry.columns));
    }
    Column column = new_column(name, static_cast<int>(entry.columns));
    switch (entry.element) {
      case u8:
      case character: convert<std::uint8_t>(entry, column); break;
      case u16: convert<std::uint16_t>(entry, column); break;
      case u32: convert<std::uint32_t>(entry, column); break;
      case i8: convert<std::int8_t>(entry, column); break;
      case i16: convert<std::int16_t>(entry, column); break;
      case i32: convert<std::int32_t>(entry, column); break;
      case u64:
      case i64: convert<std::int64_t>(entry, column); break;
      case f32: convert<float>(entry, column); break;
      case f64: convert<double>(entry, column); break;
      default: fail(fmt::format("`{}` has an unknown type of element", text::printable(name)));
    }
    return column;
  }

  /// The frame's chunk, or else frame 0's, as long as that has as many rows. Zero rows or columns stand for any.
  std::optional<Column> column(const std::string& name, std::uint64_t rows, std::uint32_t columns) {
    const bool is_own = own_.contains(name);
    if (!is_own && (!first_.contains(name) || (rows != 0 && first_[name].rows != rows))) return std::nullopt;
    const gsd::Entry& entry = (is_own ? own_ : first_)[name];
    if ((rows != 0 && entry.rows != rows) || (columns != 0 && entry.columns != columns)) {
      fail(fmt::format("`{}` is {} by {}, and should be {} by {}", name, entry.rows, entry.columns, rows,
                       columns == 0 ? entry.columns : columns));
    }
    return load(name, entry);
  }

  std::int64_t number(const std::string& name, std::int64_t otherwise) {
    const std::optional<Column> value = column(name, 1, 1);
    return value ? abi::integer(value->values[0]) : otherwise;
  }

  std::uint64_t count_of(const std::string& things) {
    const std::int64_t count = number(things + "/N", 0);
    if (count < 0 || count > runtime::most_records) {
      fail(fmt::format("`{}/N` is {}, and the limit is {}", things, count, runtime::most_records));
    }
    return count;
  }

  void read_cell(Frame& frame) {
    const Column box = column("configuration/box", 6, 1).value_or(real_column("", {1, 1, 1, 0, 0, 0}));
    const double depth = box.real(2) == 0 ? 1 : box.real(2);
    frame.dimension = box.real(2) == 0 ? 2 : frame.dimension;
    Cell cell{{{box.real(0), 0, 0},
               {box.real(3) * box.real(1), box.real(1), 0},
               {box.real(4) * depth, box.real(5) * depth, depth}},
              {},
              {}};
    const std::optional<Column> origin = column(gsd::origin_chunk, 3, 1);
    const std::optional<Column> periodic = column(gsd::periodic_chunk, 3, 1);
    for (int axis = 0; axis < 3; ++axis) {
      const double half = (cell.edges[0][axis] + cell.edges[1][axis] + cell.edges[2][axis]) / 2;
      cell.origin.push_back(origin ? origin->real(axis) : -half);
      cell.periodic.push_back(!periodic || periodic->real(axis) != 0);
      centre_[axis] = cell.origin[axis] + half;
    }
    frame.cell = cell;
  }

  void read_types(const std::string& things, std::uint64_t count, Typed& typed) {
    if (const std::optional<Column> names = column(things + "/types", 0, 0)) {
      for (std::size_t first = 0; first < names->values.size(); first += names->type.size()) {
        Label& label = typed.labels.emplace_back(Label{std::ssize(typed.labels), ""});
        for (int at = 0; at < names->type.size() && names->values[first + at] != 0; ++at) {
          label.name += static_cast<char>(names->values[first + at]);
        }
      }
    }
    if (typed.labels.empty()) typed.labels.push_back({0, things == "particles" ? "A" : ""});
    const std::optional<Column> types = column(things + "/typeid", count, 1);
    for (std::size_t at = 0; at < count; ++at) {
      const abi::Word type = types ? types->values[at] : 0;
      if (type >= typed.labels.size()) {
        fail(fmt::format("`{0}/typeid` has {1}, but `{0}/types` names only {2}", things, type, typed.labels.size()));
      }
      typed.types.push_back(static_cast<int>(type));
    }
  }

  void read_columns(Frame& frame) {
    Chunks all = own_;
    all.insert(first_.begin(), first_.end());
    for (const auto& [name, entry] : all) {
      const bool is_standard = name.starts_with("particles/") && !name.ends_with("/N") &&
                               name.find("/type") == std::string::npos && !name.ends_with("/position");
      if (frame.ids.empty() || !(is_standard || (name.starts_with("log/") && !name.starts_with("log/pdsl/") &&
                                                 entry.rows == frame.count()))) {
        continue;
      }
      if (std::optional<Column> values = column(name, frame.count(), 0)) {
        values->name = name.substr(name.rfind('/') + 1);
        frame.columns.push_back(std::move(*values));
      }
    }
    // The schema leaves out a chunk that has its default everywhere.
    for (const auto& [name, value] : {std::pair{"mass", 1.0}, {"diameter", 1.0}, {"charge", 0.0}}) {
      if (std::ranges::count(frame.columns, name, &Column::name) == 0) {
        frame.columns.push_back(real_column(name, Vector(frame.count(), value)));
      }
    }
  }

  void read_groups(const GroupKind& kind, const Frame& frame, GroupList& list) {
    const std::string things = kind.plural;
    const std::uint64_t count = count_of(things);
    if (count == 0) return;
    const std::optional<Column> members = column(things + "/group", count, kind.size);
    if (!members) fail(fmt::format("`{0}/N` is {1}, but there is no `{0}/group`", things, count));
    for (const abi::Word row : members->values) {
      if (row >= frame.count()) {
        fail(fmt::format("`{}/group` has particle {}, but there are only {}", things, row, frame.count()));
      }
      list.members.push_back(frame.ids[row]);
    }
    read_types(things, count, list);
  }

  std::filesystem::path path_;
  std::ifstream file_;
  std::uint64_t size_;
  Chunks first_;
  Chunks own_;
  std::array<double, 3> centre_ = {};
};

}  // namespace

Frame read_gsd(const std::filesystem::path& path, const ReadOptions& options) {
  return GsdReader(path, options.frame).run();
}

}  // namespace pdsl::formats
