// GROMACS's GRO: a title, a count, a line for each atom, and the box. Frames follow one another.

#include <fmt/format.h>

#include "host/formats/atom_records.hpp"

namespace pdsl::formats {
namespace {

/// The residue's number and name, and the atom's name and number, each have five columns. The position follows.
constexpr std::size_t first_column_of_position = 21;

/// Reads the title and the count. A title may be blank, so only the line after it shows whether the file has ended.
std::optional<std::int64_t> begin_gro_frame(text::Lines& lines, std::string& title) {
  if (!lines.next()) return std::nullopt;
  title = lines.line();
  bool has_count = lines.next();
  if (text::trim(title).empty() && text::trim(lines.line()).empty()) {
    while (has_count && text::trim(lines.line()).empty()) has_count = lines.next();
    if (!has_count) return std::nullopt;
    lines.fail("a frame must start with one line for its title, and then its number of atoms");
  }
  if (!has_count) lines.fail("the file ends after the title of a frame");
  const text::Fields fields = text::split(lines.line());
  if (fields.empty() || !text::to_real(fields[0])) {
    lines.fail("the line after a frame's title must be its number of atoms; is the count of the frame before wrong?");
  }
  return claimed_count(lines, fields[0], "the number of atoms");
}

bool skip_gro_frame(text::Lines& lines) {
  std::string title;
  const std::optional<std::int64_t> count = begin_gro_frame(lines, title);
  for (std::int64_t left = count.value_or(-1); left >= 0 && lines.next();) --left;
  return count.has_value();
}

/// A file may have any number of decimals. The distance between the first two decimal points is each number's width.
std::size_t width_of_numbers(const text::Lines& lines) {
  const std::size_t first = lines.line().find('.', first_column_of_position - 1);
  const std::size_t second = first == std::string::npos ? first : lines.line().find('.', first + 1);
  if (second == std::string::npos) {
    lines.fail("an atom's line needs three coordinates with decimal points, from its column 21 on");
  }
  return second - first;
}

std::array<double, 3> vector_from(const text::Lines& lines, std::size_t first, std::size_t width, const char* what) {
  std::array<double, 3> vector = {};
  for (std::size_t axis = 0; axis < 3; ++axis) vector[axis] = fixed_number(lines, first + axis * width, width, what);
  return vector;
}

/// The line has the diagonal, and then perhaps the other components of each edge. An edge of no length is open.
std::optional<Cell> read_gro_box(text::Lines& lines) {
  if (!lines.next()) lines.fail("the file ends before the box of its last frame");
  const text::Fields fields = text::split(lines.line());
  const auto is_number = [](std::string_view field) { return text::to_real(field).has_value(); };
  if ((fields.size() != 3 && fields.size() != 9) || !std::ranges::all_of(fields, is_number)) {
    lines.fail("the line after the atoms must be the box, with 3 or 9 numbers; is the number of atoms too low?");
  }
  constexpr std::array<std::pair<int, int>, 9> edge_and_axis = {
      {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {0, 2}, {1, 0}, {1, 2}, {2, 0}, {2, 1}}};
  Cell cell{Matrix(3, Vector(3)), Vector(3), {}};
  for (std::size_t at = 0; at < fields.size(); ++at) {
    const auto [edge, axis] = edge_and_axis[at];
    cell.edges[edge][axis] = finite_number(lines, fields[at], "a side of the box");
  }
  for (int edge = 0; edge < 3; ++edge) {
    cell.periodic.push_back(cell.edges[edge] != Vector(3));
    if (!cell.periodic[edge]) cell.edges[edge][edge] = 1;
  }
  return std::ranges::count(cell.periodic, true) > 0 ? std::optional(cell) : std::nullopt;
}

Frame read_gro_frame(text::Lines& lines, const ReadOptions& options) {
  Frame frame;
  frame.ranks = options.ranks;
  std::string title;
  const std::int64_t count = begin_gro_frame(lines, title).value();
  read_title(title, frame);

  constexpr std::int64_t limit = 100'000;
  Odometer residues(limit);
  Odometer serials(limit);
  std::vector<AtomRecord> atoms;
  Column velocities = real_column("velocity", {}, 3);
  std::size_t width = 0;
  while (std::ssize(atoms) < count) {
    if (!lines.next()) {
      lines.fail(fmt::format("the file ends after {} of the {} atoms of its last frame", atoms.size(), count));
    }
    if (atoms.empty()) width = width_of_numbers(lines);
    const auto word_from = [&](std::size_t first) { return text::trim(columns_of(lines, first, 5)); };
    AtomRecord& atom = atoms.emplace_back(AtomRecord{.line = lines.number()});
    atom.position = vector_from(lines, first_column_of_position, width, "a coordinate");
    atom.residue = residues.read(whole_number(lines, word_from(1), "the residue's number"));
    atom.label.residue = word_from(6);
    atom.label.name = word_from(11);
    if (const std::optional<std::int64_t> serial = text::to_integer(word_from(16))) atom.serial = serials.read(*serial);

    const std::size_t first_of_velocity = first_column_of_position + 3 * width;
    const bool has_velocity = !text::trim(columns_of(lines, first_of_velocity, 3 * width)).empty();
    velocities.absent.push_back(!has_velocity);
    const std::array<double, 3> velocity =
        has_velocity ? vector_from(lines, first_of_velocity, width, "a velocity") : std::array<double, 3>();
    std::ranges::transform(velocity, std::back_inserter(velocities.values), abi::word);
  }
  frame.cell = read_gro_box(lines);
  warn_if_cut_short(lines, frame);

  std::vector<AtomColumn> columns;
  if (std::ranges::count(velocities.absent, false) > 0) columns.push_back({std::move(velocities)});
  add_atoms(atoms, std::move(columns), lines.name(), frame);
  return frame;
}

}  // namespace

Frame read_gro(const std::filesystem::path& path, const ReadOptions& options) {
  return read_one_frame(path, options.frame, skip_gro_frame,
                        [&](text::Lines& lines) { return read_gro_frame(lines, options); });
}

}  // namespace pdsl::formats
