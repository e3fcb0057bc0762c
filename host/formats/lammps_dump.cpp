// LAMMPS text dumps. A tilted box is given by the bounds that enclose it, which are not its cell.

#include <fmt/format.h>

#include <algorithm>

#include "host/formats/formats.hpp"
#include "host/formats/reading.hpp"

namespace pdsl::formats {
namespace {

/// How far the bounds of a tilted box stand outside its cell: {below, above} on the x and y axes.
std::array<std::array<double, 2>, 3> overhang(double xy, double xz, double yz) {
  return {{{std::min({0.0, xy, xz, xy + xz}), std::max({0.0, xy, xz, xy + xz})},
           {std::min(0.0, yz), std::max(0.0, yz)},
           {0, 0}}};
}

text::Fields next_fields(text::Lines& lines, std::size_t count, std::string_view what) {
  if (!lines.next_content()) lines.fail(fmt::format("the file ends before {}", what));
  text::Fields fields = text::split(lines.line());
  expect_fields(lines, fields, count, what);
  return fields;
}

Cell read_bounds(text::Lines& lines, const text::Fields& item) {
  const bool is_general = std::ranges::count(item, "abc") > 0;
  const bool is_tilted = std::ranges::count(item, "xy") > 0;
  Cell cell{Matrix(3, Vector(3)), Vector(3), {true, true, true}};
  const std::size_t first_flag = is_general ? 5 : is_tilted ? 6 : 3;
  for (std::size_t axis = 0; axis < 3 && item.size() == first_flag + 3; ++axis) {
    cell.periodic[axis] = item[first_flag + axis] == "pp";
  }
  Matrix rows(3);
  for (Vector& row : rows) {
    for (const auto field : next_fields(lines, is_general ? 4 : is_tilted ? 3 : 2, "a line of the box")) {
      row.push_back(finite_number(lines, field, "a bound of the box"));
    }
    row.resize(4);
  }
  const auto outside = overhang(rows[0][2], rows[1][2], rows[2][2]);
  for (int axis = 0; axis < 3; ++axis) {
    if (is_general) cell.edges[axis].assign(rows[axis].begin(), rows[axis].end() - 1);
    cell.origin[axis] = is_general ? rows[axis][3] : rows[axis][0] - outside[axis][0];
    if (is_general) continue;
    cell.edges[axis][axis] = rows[axis][1] - outside[axis][1] - cell.origin[axis];
    if (cell.edges[axis][axis] <= 0) lines.fail("each upper bound of the box must be above the lower");
    cell.edges[axis == 0 ? 1 : 2][axis / 2] = rows[axis][2];
  }
  return cell;
}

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
      header.frame.cell = read_bounds(lines, item);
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

Frame read_dump_frame(text::Lines& lines) {
  DumpHeader header;
  if (!read_items(lines, header)) lines.fail("the file ends before the atoms of its last frame");
  Frame& frame = header.frame;
  for (const std::string& name : header.names) {
    if (std::ranges::count(header.names, name) > 1) {
      lines.fail(fmt::format("there are two columns called `{}`", text::printable(name)));
    }
    frame.columns.push_back(new_column(name));
  }
  const auto index_of = [&](const std::string& name) {
    auto found = std::ranges::find(header.names, name);
    if (found == header.names.end()) found = std::ranges::find(header.names, name, text::lower);
    return found == header.names.end() ? -1 : static_cast<int>(found - header.names.begin());
  };
  constexpr std::array<std::string_view, 4> forms = {"u", "su", "", "s"};  // unwrapped and scaled
  const auto* const form = std::ranges::find_if(forms, [&](auto suffix) {
    return index_of("x" + std::string(suffix)) >= 0 && index_of("y" + std::string(suffix)) >= 0;
  });
  if (form == forms.end()) lines.fail("the atoms have no positions: x y z, xs ys zs, xu yu zu or xsu ysu zsu");
  const std::string suffix(*form);
  const std::array coordinates = {index_of("x" + suffix), index_of("y" + suffix), index_of("z" + suffix)};
  const std::array images = {index_of("ix"), index_of("iy"), index_of("iz")};
  const int id = index_of("id");
  const int name = index_of("typelabel") >= 0 ? index_of("typelabel") : index_of("element");
  const int type = index_of("type") >= 0 ? index_of("type") : name;

  Roster roster(frame);
  for (std::int64_t atom = 0; atom < header.count; ++atom) {
    next_atom(lines, atom, header.count);
    const text::Fields fields = text::split(lines.line());
    expect_fields(lines, fields, header.names.size(), "an atom");
    roster.add(lines, id < 0 ? std::nullopt : std::optional(fields[id]), type < 0 ? "" : fields[type]);
    if (name >= 0) frame.labels[frame.types.back()].name = fields[name];
    std::array<double, 3> cells = {};
    for (int axis = 0; axis < 3; ++axis) {
      const double value = coordinates[axis] < 0 ? 0 : finite_number(lines, fields[coordinates[axis]], "a coordinate");
      const bool is_scaled = suffix.starts_with('s') && coordinates[axis] >= 0;
      frame.positions.push_back(is_scaled ? frame.cell->origin[axis] : value);
      if (is_scaled) cells[axis] = value;
      if (!suffix.ends_with('u') && images[axis] >= 0) {
        cells[axis] += static_cast<double>(whole_number(lines, fields[images[axis]], "an image flag"));
      }
    }
    add_edges(frame, atom, cells);
    for (std::size_t index = 0; index < fields.size(); ++index) add_cell(frame.columns[index], lines, fields[index]);
  }
  return std::move(frame);
}

std::string bounds_text(const Cell& cell) {
  const auto flag = [&](int axis) { return cell.periodic[axis] ? "pp" : "ff"; };
  const Vector tilts = {cell.edges[1][0], cell.edges[2][0], cell.edges[2][1]};
  const bool is_general = !is_triangular(cell.edges);
  const bool is_tilted = tilts != Vector(3);
  std::string text = fmt::format("ITEM: BOX BOUNDS {}{} {} {}\n",
                                 is_general  ? "abc origin "
                                 : is_tilted ? "xy xz yz "
                                             : "",
                                 flag(0), flag(1), flag(2));
  const auto outside = overhang(tilts[0], tilts[1], tilts[2]);
  for (int axis = 0; axis < 3; ++axis) {
    const double low = cell.origin[axis];
    text += is_general
                ? fmt::format("{} {}\n", fmt::join(cell.edges[axis], " "), low)
                : fmt::format("{} {}{}\n", low + outside[axis][0], low + cell.edges[axis][axis] + outside[axis][1],
                              is_tilted ? fmt::format(" {}", tilts[axis]) : "");
  }
  return text;
}

}  // namespace

Frame read_lammps_dump(const std::filesystem::path& path, const ReadOptions& options) {
  return read_one_frame(path, options.frame, skip_dump_frame, read_dump_frame);
}

std::string lammps_dump_text(const Frame& frame, bool /*is_first*/) {
  // Types go by number alone, since ASE takes every column but `element` for numbers.
  std::string text = fmt::format("ITEM: TIMESTEP\n{}\nITEM: NUMBER OF ATOMS\n{}\n{}ITEM: ATOMS id type x y z ix iy iz",
                                 frame.step, frame.count(), bounds_text(cell_in_3d(frame)));
  const Column* velocity = find_standard(frame, "velocity", frame.dimension);
  const std::vector<std::string> names = distinct_names(
      frame, {"id", "type", "typelabel", "x", "y", "z", "xu", "xs", "xsu", "ix", "iy", "iz", "vx", "vy", "vz"});
  for (std::size_t index = 0; index < names.size(); ++index) {
    const Column& column = frame.columns[index];
    if (column.is_position) continue;
    text += &column == velocity ? " vx vy vz"
                                : fmt::format(" {}", fmt::join(element_names(names[index], column.type), " "));
  }
  text += '\n';
  const Wrapped wrapped = wrap_positions(frame);
  for (std::size_t particle = 0; particle < frame.count(); ++particle) {
    fmt::format_to(std::back_inserter(text), "{} {} {} {}", frame.ids[particle], frame.types[particle] + 1,
                   fmt::join(std::span(wrapped.positions).subspan(3 * particle, 3), " "),
                   fmt::join(std::span(wrapped.images).subspan(3 * particle, 3), " "));
    for (const Column& column : frame.columns) {
      if (!column.is_position) append_values(text, column, particle);
      for (int axis = frame.dimension; &column == velocity && axis < 3; ++axis) text += " 0";
    }
    text += '\n';
  }
  return text;
}

}  // namespace pdsl::formats
