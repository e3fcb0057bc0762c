// LAMMPS text dumps: for each frame some items, of which the last names its columns and has a line for each atom.

#include <fmt/format.h>

#include <algorithm>

#include "host/formats/lammps_dump_bounds.hpp"
#include "host/formats/reading.hpp"

namespace pdsl::formats {
namespace {

struct DumpHeader {
  Frame frame;
  std::int64_t count = -1;
  std::vector<std::string> names;
};

/// Reads up to and with the `ITEM: ATOMS` line. Returns false if the file ends first.
bool read_items(text::Lines& lines, DumpHeader& header) {
  while (lines.next_content()) {
    const std::string lowered = text::lower(lines.line());
    const text::Fields item = text::split(lowered);
    if (item.size() < 2 || item[0] != "item:") {
      lines.fail("an `ITEM:` line should stand here; is the number of atoms too low?");
    }
    if (item[1] == "atoms") {
      if (header.count < 0 || !header.frame.cell) {
        lines.fail("`ITEM: ATOMS` must follow `ITEM: NUMBER OF ATOMS` and `ITEM: BOX BOUNDS`");
      }
      const text::Fields names = text::split(lines.line());
      header.names.assign(names.begin() + 2, names.end());
      return true;
    }
    if (item[1] == "box") {
      header.frame.cell = read_dump_bounds(lines, item);
    } else if (item[1] == "number" && item.back() == "atoms") {
      header.count = claimed_count(lines, next_fields(lines, 1, "the number of atoms")[0], "the number of atoms");
    } else if (item[1] == "timestep") {
      header.frame.step = whole_number(lines, next_fields(lines, 1, "the time step")[0], "the time step");
    } else if (item[1] == "time" || item[1] == "units") {
      lines.next_content();
    } else {
      lines.fail("this item is not one of a dump of atoms", lines.line());
    }
  }
  return false;
}

void next_atom(text::Lines& lines, std::int64_t atom, std::int64_t count) {
  if (!lines.next_content() || text::trim(lines.line()).starts_with("ITEM:")) {
    lines.fail(fmt::format("the frame ends after {} of its {} atoms", atom, count));
  }
}

bool skip_dump_frame(text::Lines& lines) {
  if (!lines.next_content()) return false;
  lines.put_back();
  DumpHeader header;
  if (!read_items(lines, header)) return true;
  for (std::int64_t atom = 0; atom < header.count && lines.next_content(); ++atom) {
    lines.put_back();
    next_atom(lines, atom, header.count);
  }
  return true;
}

/// Where one coordinate of the positions comes from.
struct Coordinate {
  int column = -1;
  bool is_scaled = false;
  int image_flag = -1;  ///< This column makes the coordinate continuous, unless it is so already.
};

/// These may follow the axis in a column's name, best first. `u` stands for unwrapped, and `s` for scaled.
constexpr std::array<std::string_view, 4> coordinate_forms = {"u", "su", "", "s"};

int coordinate_column(const DumpHeader& header, int axis, std::string_view form) {
  return index_of_column(header.names, "xyz"[axis] + std::string(form));
}

bool has_axis(const DumpHeader& header, int axis) {
  return std::ranges::any_of(coordinate_forms, [&](auto form) { return coordinate_column(header, axis, form) >= 0; });
}

/// Each axis has its own form, except that those which a tilt mixes must share one.
Coordinate choose_coordinate(const text::Lines& lines, const DumpHeader& header, int axis) {
  if (!has_axis(header, axis)) return {};
  const Matrix& edges = header.frame.cell->edges;
  const auto is_tilted = [&](int one) {
    const int second = (one + 1) % 3;
    const int third = (one + 2) % 3;
    return edges[one][second] != 0 || edges[one][third] != 0 || edges[second][one] != 0 || edges[third][one] != 0;
  };
  for (const std::string_view form : coordinate_forms) {
    bool suits = true;
    for (int other = 0; other < 3; ++other) {
      const bool must_have_it = other == axis || (is_tilted(axis) && is_tilted(other) && has_axis(header, other));
      suits = suits && (!must_have_it || coordinate_column(header, other, form) >= 0);
    }
    if (!suits) continue;
    const int flag = form.ends_with('u') ? -1 : index_of_column(header.names, std::string("i") + "xyz"[axis]);
    return {coordinate_column(header, axis, form), form.starts_with('s'), flag};
  }
  lines.fail("the axes of a tilted box need their coordinates in one form: x y z, xs ys zs, xu yu zu or xsu ysu zsu");
}

void add_dump_columns(const std::vector<std::string>& names, Frame& frame) {
  std::set<std::string> structural = {"id", "type", "type_", "typelabel", "element", "ix", "iy", "iz"};
  for (const std::string axis : {"x", "y", "z"}) {
    for (const std::string_view form : coordinate_forms) structural.insert(axis + std::string(form));
  }
  for (const std::string& name : names) {
    Column& column = frame.columns.emplace_back(new_column(name));
    if (structural.contains(text::lower(name))) column.origin = Column::Origin::structural;
  }
}

/// Our `type` column counts from 1, so a quantity called `type` is kept as it was in `type_`.
void take_our_own_types(Frame& frame) {
  const Column* quantity = frame.find("type_");
  const auto column = std::ranges::find(frame.columns, "type", &Column::name);
  if (quantity == nullptr || quantity->type != column->type) return;
  column->values = quantity->values;
}

/// What a data file calls `molecule`, a dump calls `mol`.
void imply_molecules(Frame& frame) {
  if (frame.find("mol") == nullptr || frame.find("molecule") != nullptr) return;
  Column molecule = *frame.find("mol");
  molecule.name = "molecule";
  molecule.origin = Column::Origin::implied;
  molecule.stands_for = {"mol"};
  frame.columns.push_back(std::move(molecule));
}

Frame read_dump_frame(text::Lines& lines, const ReadOptions& options) {
  DumpHeader header;
  if (!read_items(lines, header)) lines.fail("the file ends before the atoms of its last frame");
  Frame& frame = header.frame;
  frame.ranks = options.ranks;
  const std::vector<std::string>& names = header.names;
  frame.may_be_ours = lines.line().starts_with("ITEM: ATOMS id type x y z ix iy iz");
  add_dump_columns(names, frame);
  if (!has_axis(header, 0) || !has_axis(header, 1)) {
    lines.fail("the atoms have no positions: x y z, xs ys zs, xu yu zu or xsu ysu zsu");
  }
  if (!has_axis(header, 2) && options.dimension > 2) {
    frame.warnings.push_back(lines.warning(
        "the atoms have no z, so it is taken as 0\nhelp: for a run in the plane, write `dimension = 2` under [box]"));
  }
  const std::array coordinates = {choose_coordinate(lines, header, 0), choose_coordinate(lines, header, 1),
                                  choose_coordinate(lines, header, 2)};
  const int id = index_of_column(names, "id");
  const int type = index_of_column(names, "type");
  const int label = index_of_column(names, "typelabel");
  const int name = label >= 0 ? label : index_of_column(names, "element");

  Roster roster(frame);
  const RepeatedColumns repeated(names);
  Vector image_flags;
  for (std::int64_t atom = 0; atom < header.count; ++atom) {
    next_atom(lines, atom, header.count);
    const text::Fields fields = text::split(lines.line());
    expect_fields(lines, fields, names.size(), "an atom");
    repeated.compare(lines, fields, frame);
    roster.add(lines, id < 0 ? std::nullopt : std::optional(fields[id]), type < 0 ? "" : fields[type],
               name < 0 ? "" : fields[name]);
    std::array<double, 3> cells = {};
    for (int axis = 0; axis < 3; ++axis) {
      const auto [column, is_scaled, flag] = coordinates[axis];
      const double value = column < 0 ? 0 : finite_number(lines, fields[column], "a coordinate");
      frame.positions.push_back(is_scaled ? frame.cell->origin[axis] : value);
      if (is_scaled) cells[axis] = value;
      image_flags.push_back(flag < 0 ? 0 : static_cast<double>(whole_number(lines, fields[flag], "an image flag")));
    }
    add_edges(frame, frame.count() - 1, cells);
    for (std::size_t index = 0; index < fields.size(); ++index) add_cell(frame.columns[index], lines, fields[index]);
    keep_last_if_at_home(frame);
    image_flags.resize(3 * frame.count());
  }
  repeated.drop(frame);
  apply_image_flags(frame, image_flags, options, lines.name());
  if (type >= 0 || name >= 0) number_the_types(frame);
  if (frame.may_be_ours) take_our_own_types(frame);
  imply_molecules(frame);
  return std::move(frame);
}

}  // namespace

Frame read_lammps_dump(const std::filesystem::path& path, const ReadOptions& options) {
  return read_one_frame(path, options.frame, skip_dump_frame,
                        [&](text::Lines& lines) { return read_dump_frame(lines, options); });
}

}  // namespace pdsl::formats
