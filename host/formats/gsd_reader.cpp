#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <fstream>

#include "host/formats/formats.hpp"
#include "host/formats/gsd_layout.hpp"
#include "host/formats/properties.hpp"
#include "host/formats/reading.hpp"
#include "runtime-core/device/element.hpp"

namespace pdsl::formats {
namespace {

using Chunks = std::map<std::string, gsd::Entry>;

/// Each rank reads a block of the particles, and of each kind of group.
class GsdReader {
 public:
  GsdReader(const std::filesystem::path& path, const ReadOptions& options)
      : path_(path), options_(options), ranks_(*options.ranks), file_(path, std::ios::binary), size_(file_size(path)) {
    const auto header = read<gsd::Header>(0, 1, "the header")[0];
    if (header.magic != gsd::magic) fail("this is not a GSD file");
    const std::uint32_t major = header.file_version >> 16;
    if (major > 2) fail(fmt::format("this is GSD version {}, and pdslc reads 1 and 2", major));
    if (std::strncmp(header.schema.data(), "hoomd", header.schema.size()) != 0) {
      fail("this GSD file does not have the HOOMD schema");
    }
    is_ours_ = std::strncmp(header.application.data(), "pdslc", header.application.size()) == 0;
    const std::uint64_t names_size = std::min(header.names_room, size_) * gsd::name_bytes;
    const std::vector<char> names = read<char>(header.names_location, names_size, "the list of names");
    read_index(header, gsd::names_in(names, major), options.frame);
  }

  Frame run() {
    Frame frame;
    frame.ranks = &ranks_;
    frame.dimension = static_cast<int>(number("configuration/dimensions", 3));
    if (frame.dimension != 2 && frame.dimension != 3) fail("`configuration/dimensions` must be 2 or 3");
    frame.step = number("configuration/step", 0);
    frame.may_be_ours = is_ours_;
    if (column(gsd::seed_chunk, 1, 1)) frame.seed = number(gsd::seed_chunk, 0);
    read_cell(frame);
    count_ = count_of("particles");
    const runtime::Block own = own_block_of(count_);
    const std::optional<Column> positions = own_rows("particles/position", count_, 3);
    if (!positions && count_ > size_) fail(fmt::format("`particles/N` is {}, but there are no positions", count_));
    if (positions && !positions->problem.empty()) throw LocatedError(positions->problem);
    read_types("particles", count_, frame);
    const std::optional<Column> ids = own_rows(gsd::id_chunk, count_, 1);
    const std::optional<Column> images = own_rows("particles/image", count_, 3);
    for (std::int64_t particle = 0; particle < own.size(); ++particle) {
      frame.ids.push_back(ids && ids->type.scalar == abi::Scalar::integer ? abi::integer(ids->values[particle])
                                                                          : own.first + particle);
      for (std::size_t axis = 0; axis < 3; ++axis) {
        frame.positions.push_back((positions ? positions->real(3 * particle + axis) : 0) + centre_[axis]);
      }
    }
    Vector image_flags;
    for (std::size_t at = 0; images && at < 3 * frame.count(); ++at) image_flags.push_back(images->real(at));
    apply_image_flags(frame, image_flags, options_, path_.string());
    refuse_repeated_ids(frame);
    read_columns(frame);
    for (std::size_t kind = 0; kind < group_kinds.size(); ++kind) {
      read_groups(group_kinds[kind], frame, frame.groups[kind]);
    }
    name_what_is_left_out(frame);
    return frame;
  }

 private:
  std::string describe(std::string_view message) const {
    return fmt::format("{}: error: {}\n", path_.string(), message);
  }
  [[noreturn]] void fail(std::string_view message) const { throw LocatedError(describe(message)); }

  runtime::Block own_block_of(std::uint64_t rows) const {
    return runtime::own_block(static_cast<std::int64_t>(rows), ranks_);
  }

  void refuse_repeated_ids(const Frame& frame) const {
    const abi::Words ids = runtime::sort_across(ranks_, {frame.ids.begin(), frame.ids.end()}, 1);
    if (std::ranges::adjacent_find(ids) != ids.end()) fail(fmt::format("`{}` has an id twice", gsd::id_chunk));
  }

  template <class Element>
  void require_within_file(std::uint64_t location, std::uint64_t count, std::string_view what) const {
    if (location > size_ || count > (size_ - location) / sizeof(Element)) {
      fail(fmt::format("the file is cut short: {} lies past its end", what));
    }
  }

  template <class Element>
  std::vector<Element> read(std::uint64_t location, std::uint64_t count, std::string_view what) {
    require_within_file<Element>(location, count, what);
    std::vector<Element> values(count);
    file_.seekg(static_cast<std::streamoff>(location))
        .read(reinterpret_cast<char*>(values.data()), static_cast<std::streamsize>(count * sizeof(Element)));
    if (!file_) fail(fmt::format("{} cannot be read", what));
    return values;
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
  void convert(const gsd::Entry& entry, runtime::Ranks& readers, Column& column) {
    const std::string what = "`" + text::printable(column.name) + "`";
    require_within_file<Element>(entry.location, std::min(entry.rows, size_ + 1) * entry.columns, what);
    const runtime::Block rows = runtime::own_block(static_cast<std::int64_t>(entry.rows), readers);
    const std::uint64_t location = entry.location + rows.first * entry.columns * sizeof(Element);
    bool has_nan = false;
    for (const Element value : read<Element>(location, rows.size() * entry.columns, what)) {
      column.values.push_back(std::is_floating_point_v<Element> ? abi::word(static_cast<double>(value))
                                                                : static_cast<abi::Word>(static_cast<std::int64_t>(
                                                                      std::is_floating_point_v<Element> ? 0 : value)));
      has_nan = has_nan || std::isnan(static_cast<double>(value));
    }
    if (readers.any(has_nan)) column.problem = describe(what + " holds NaN");
    column.type.scalar = std::is_floating_point_v<Element> ? abi::Scalar::real : abi::Scalar::integer;
  }

  Column load(const std::string& name, const gsd::Entry& entry, runtime::Ranks& readers) {
    using enum gsd::Element;
    constexpr std::uint32_t widest = 65536;
    if (entry.columns == 0 || entry.columns > widest) {
      fail(fmt::format("`{}` has {} columns", text::printable(name), entry.columns));
    }
    Column column = new_column(name, static_cast<int>(entry.columns));
    switch (entry.element) {
      case u8:
      case character: convert<std::uint8_t>(entry, readers, column); break;
      case u16: convert<std::uint16_t>(entry, readers, column); break;
      case u32: convert<std::uint32_t>(entry, readers, column); break;
      case i8: convert<std::int8_t>(entry, readers, column); break;
      case i16: convert<std::int16_t>(entry, readers, column); break;
      case i32: convert<std::int32_t>(entry, readers, column); break;
      case u64:
      case i64: convert<std::int64_t>(entry, readers, column); break;
      case f32: convert<float>(entry, readers, column); break;
      case f64: convert<double>(entry, readers, column); break;
      default: fail(fmt::format("`{}` has an unknown type of element", text::printable(name)));
    }
    return column;
  }

  /// Gives the frame's chunk, or else frame 0's, as long as that has as many rows. Zero rows or columns stand for any.
  std::optional<Column> column(const std::string& name, std::uint64_t rows, std::uint32_t columns,
                               runtime::Ranks& readers = runtime::Ranks::alone()) {
    taken_.insert(name);
    const bool is_own = own_.contains(name);
    if (!is_own && (!first_.contains(name) || (rows != 0 && first_[name].rows != rows))) return std::nullopt;
    const gsd::Entry& entry = (is_own ? own_ : first_)[name];
    if ((rows != 0 && entry.rows != rows) || (columns != 0 && entry.columns != columns)) {
      fail(fmt::format("`{}` is {} by {}, and should be {} by {}", name, entry.rows, entry.columns, rows,
                       columns == 0 ? entry.columns : columns));
    }
    return load(name, entry, readers);
  }

  /// Gives this rank's block of such a chunk.
  std::optional<Column> own_rows(const std::string& name, std::uint64_t rows, std::uint32_t columns) {
    return column(name, rows, columns, ranks_);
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
    const std::optional<Column> types = own_rows(things + "/typeid", count, 1);
    for (std::int64_t at = 0; at < own_block_of(count).size(); ++at) {
      const abi::Word type = types ? types->values[at] : 0;
      if (type >= typed.labels.size()) {
        fail(fmt::format("`{0}/typeid` has {1}, but `{0}/types` names only {2}", things, type, typed.labels.size()));
      }
      typed.types.push_back(static_cast<int>(type));
    }
  }

  /// This frame's chunks, and those of frame 0 that it lacks.
  Chunks all_chunks() const {
    Chunks all = own_;
    all.insert(first_.begin(), first_.end());
    return all;
  }

  void add_column(Frame& frame, const std::string& chunk, const std::string& name) {
    if (std::optional<Column> values = own_rows(chunk, count_, 0)) {
      values->name = name;
      if (chunk == gsd::id_chunk || name == "image" || name == "type") values->origin = Column::Origin::structural;
      if (is_ours_ && name == "radius") values->stands_for = {"diameter"};
      frame.columns.push_back(std::move(*values));
    }
  }

  /// A logged value for each particle goes by the last part of its name, unless that could be mistaken for something
  /// else. It then goes by its whole name.
  void read_logged_columns(Frame& frame) {
    std::map<std::string, std::vector<std::string>> by_last_part;
    for (const auto& [name, entry] : all_chunks()) {
      if (name.starts_with("log/") && !name.starts_with("log/pdsl/") && entry.rows == count_) {
        by_last_part[name.substr(name.rfind('/') + 1)].push_back(name);
      }
    }
    for (const auto& [last, chunks] : by_last_part) {
      const bool is_of_schema = std::ranges::count(gsd::properties, last, &gsd::Property::name) > 0 ||
                                !spellings_of(last).empty() || last == "type" || last == "radius";
      for (const std::string& chunk : chunks) {
        const bool is_direct = chunk == "log/particles/" + last;
        // Where we write a quantity in both places, the log has all its digits.
        if (is_direct && is_ours_) {
          std::erase_if(frame.columns, [&, &last = last](const Column& one) { return one.name == last; });
        }
        const bool is_clear = frame.find(last) == nullptr && (is_direct || (!is_of_schema && chunks.size() == 1));
        add_column(frame, chunk, is_clear ? last : chunk);
      }
    }
  }

  void read_columns(Frame& frame) {
    if (count_ == 0) return;
    const std::string prefix = "particles/";
    for (const auto& [name, entry] : all_chunks()) {
      const bool is_a_column = name.starts_with(prefix) && name != "particles/N" && name != "particles/position" &&
                               !name.starts_with("particles/type");
      if (is_a_column) add_column(frame, name, name.substr(prefix.size()));
    }
    read_logged_columns(frame);
    // The schema leaves out a chunk that has its default everywhere.
    for (const auto& [name, otherwise] : gsd::properties) {
      if (frame.find(name) != nullptr) continue;
      Vector values;
      for (std::size_t row = 0; row < frame.count(); ++row) {
        values.insert(values.end(), otherwise.begin(), otherwise.end());
      }
      frame.columns.push_back(implied_column(name, values, static_cast<int>(otherwise.size())));
    }
    if (frame.find("type") == nullptr) {
      const std::vector<std::int64_t> numbers = numbers_of(frame.labels);
      Vector values;
      for (const int type : frame.types) values.push_back(static_cast<double>(numbers[type]));
      frame.columns.push_back(implied_column("type", values));
    }
  }

  void name_what_is_left_out(Frame& frame) {
    for (const std::string things : {"constraints", "pairs"}) {
      const std::uint64_t count = count_of(things);
      const char* singular = things == "pairs" ? "special pair" : "constraint";
      if (count > 0) frame.left_out.push_back(fmt::format("{} {}{}", count, singular, count == 1 ? "" : "s"));
    }
    for (const auto& [name, entry] : all_chunks()) {
      const std::string folder = name.substr(0, name.find('/'));
      const bool is_of_groups = folder == "constraints" || folder == "pairs" ||
                                std::ranges::count(group_kinds, folder, &GroupKind::plural) > 0;
      if (!taken_.contains(name) && !is_of_groups && count_ > 0) {
        frame.left_out.push_back(fmt::format("`{}`", text::printable(name, 80)));
      }
    }
  }

  void read_groups(const GroupKind& kind, const Frame& frame, GroupList& list) {
    const std::string things = kind.plural;
    const std::uint64_t count = count_of(things);
    if (count == 0) return;
    const std::optional<Column> members = own_rows(things + "/group", count, kind.size);
    if (!members) fail(fmt::format("`{0}/N` is {1}, but there is no `{0}/group`", things, count));
    for (const abi::Word row : members->values) {
      if (row >= count_) fail(fmt::format("`{}/group` has particle {}, but there are only {}", things, row, count_));
    }
    const auto holder = [&](runtime::Row row) {
      return runtime::owner_of_row(abi::integer(row[0]), static_cast<std::int64_t>(count_), ranks_);
    };
    const std::int64_t first_row = own_block_of(count_).first;
    const auto id_of_row = [&](runtime::Row row, abi::Words& ids) { ids.push_back(frame.ids[row[0] - first_row]); };
    list.members = runtime::keys_of(runtime::ask(ranks_, members->values, 1, holder, 1, id_of_row), 1);
    read_types(things, count, list);
  }

  std::filesystem::path path_;
  ReadOptions options_;
  runtime::Ranks& ranks_;
  std::ifstream file_;
  std::uint64_t size_;
  std::uint64_t count_ = 0;  ///< This counts the particles of all ranks.
  Chunks first_;
  Chunks own_;
  std::set<std::string> taken_;  ///< These chunks have been asked for.
  bool is_ours_ = false;
  std::array<double, 3> centre_ = {};
};

}  // namespace

Frame read_gsd(const std::filesystem::path& path, const ReadOptions& options) { return GsdReader(path, options).run(); }

}  // namespace pdsl::formats
