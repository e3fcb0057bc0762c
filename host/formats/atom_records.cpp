#include "host/formats/atom_records.hpp"

#include <fmt/format.h>

#include <charconv>
#include <numeric>

namespace pdsl::formats {
namespace {

constexpr std::string_view our_title = "pdslc";

/// Gives the word after `key=`, or nothing.
std::string_view value_in_title(std::string_view title, const std::string& key) {
  const std::size_t at = title.find(" " + key + "=");
  if (at == std::string_view::npos) return {};
  const text::Fields rest = text::split_whole(title.substr(at + key.size() + 2));
  return rest.empty() ? std::string_view() : rest[0];
}

std::vector<std::int64_t> ids_of_atoms(const std::vector<AtomRecord>& atoms, const std::string& file, Frame& frame) {
  std::vector<std::int64_t> ids;
  std::unordered_set<std::int64_t> seen;
  for (const AtomRecord& atom : atoms) {
    ids.push_back(atom.serial.value_or(ids.empty() ? 1 : ids.back() + 1));
    if (seen.insert(ids.back()).second) continue;
    frame.warnings.push_back(
        fmt::format("{}:{}:1: warning: the atom number {} is repeated, so the atoms are numbered anew from 1", file,
                    atom.line, ids.back()));
    ids.resize(atoms.size());
    std::iota(ids.begin(), ids.end(), 1);
    break;
  }
  return ids;
}

Column own_rows_of(const AtomColumn& all, const std::vector<std::size_t>& rows) {
  const Column& whole = all.column;
  const std::size_t size = whole.type.size();
  Column own = {.name = whole.name, .type = whole.type, .problem = whole.problem, .origin = whole.origin};
  for (const std::size_t row : rows) {
    std::copy_n(&whole.values[row * size], size, std::back_inserter(own.values));
    if (!whole.absent.empty()) own.absent.push_back(whole.absent[row]);
  }
  const bool is_uniform = std::ranges::adjacent_find(whole.values, std::not_equal_to()) == whole.values.end();
  if (all.is_implied_if_uniform && is_uniform) own.origin = Column::Origin::implied;
  return own;
}

/// Says whether a coordinate has room in eight columns with three decimals.
bool fits_eight_columns(double coordinate) { return coordinate > -999.999 && coordinate < 9999.999; }

}  // namespace

std::string_view columns_of(const text::Lines& lines, std::size_t first, std::size_t width) {
  const std::string_view line = lines.line();
  return line.substr(std::min(first - 1, line.size()), width);
}

double fixed_number(const text::Lines& lines, std::size_t first, std::size_t width, std::string_view what) {
  const std::string_view field = columns_of(lines, first, width);
  const bool is_in_place = field.size() == width && field.back() > ' ' && field.find('.') != std::string_view::npos;
  const std::optional<double> value = is_in_place ? text::to_real(text::trim(field)) : std::nullopt;
  if (value && std::isfinite(*value)) return *value;
  lines.fail(fmt::format("{} must be a number with a decimal point in the columns {} to {}, but those hold `{}`\nhelp: "
                         "the format has fixed columns, so tabs or a space too few or too many shift a line",
                         what, first, first + width - 1, text::printable(field)),
             field);
}

void read_title(std::string_view title, Frame& frame) {
  frame.step = text::to_integer(value_in_title(title, "step")).value_or(0);
  frame.may_be_ours = text::trim(title).starts_with(our_title);
  if (!frame.may_be_ours) return;
  const std::string_view seed = value_in_title(title, "seed");
  if (std::uint64_t number = 0; std::from_chars(seed.begin(), seed.end(), number).ec == std::errc()) {
    frame.seed = number;
  }
  const std::string_view flags = value_in_title(title, "pbc");
  if (flags.size() == 3) frame.periodic_axes = {flags[0] == 'T', flags[1] == 'T', flags[2] == 'T'};
}

std::int64_t Odometer::read(std::int64_t shown) {
  const std::int64_t in_same_round = last_ / limit_ * limit_ + shown;
  // Numbers may also fall at the start of a chain, so only a fall from the very top is a new round.
  constexpr std::int64_t near_the_top = 10;
  const bool starts_again = last_ % limit_ >= limit_ - near_the_top && shown >= 0 && shown < near_the_top;
  return last_ = starts_again ? in_same_round + limit_ : in_same_round;
}

std::vector<std::int64_t> add_atoms(const std::vector<AtomRecord>& atoms, std::vector<AtomColumn> columns,
                                    const std::string& file, Frame& frame) {
  std::vector<std::int64_t> ids = ids_of_atoms(atoms, file, frame);
  Column residues = new_column("residue");
  std::map<std::array<std::string, 3>, int> label_by_names;
  std::vector<std::size_t> own_rows;
  for (std::size_t row = 0; row < atoms.size(); ++row) {
    const AtomRecord& atom = atoms[row];
    residues.values.push_back(atom.residue);
    const auto [known, is_new] =
        label_by_names.try_emplace({atom.label.name, atom.label.residue, atom.label.element}, frame.labels.size());
    if (is_new) frame.labels.push_back(atom.label);
    if (!runtime::is_at_home(ids[row], *frame.ranks)) continue;
    own_rows.push_back(row);
    frame.ids.push_back(ids[row]);
    frame.lines.push_back(atom.line);
    frame.types.push_back(known->second);
    std::ranges::copy(atom.position, std::back_inserter(frame.positions));
  }
  columns.push_back({.column = std::move(residues), .is_implied_if_uniform = true});
  for (const AtomColumn& column : columns) frame.columns.push_back(own_rows_of(column, own_rows));
  number_the_types(frame);
  if (frame.cell && !frame.periodic_axes.empty()) frame.cell->periodic = frame.periodic_axes;
  return ids;
}

std::string title_of(const Frame& frame) {
  std::string flags;
  for (const bool is_periodic : cell_in_3d(frame).periodic) flags += is_periodic ? 'T' : 'F';
  return fmt::format("{} step= {} seed= {} pbc= {}", our_title, frame.step, frame.seed.value_or(0), flags);
}

std::string name_within(const std::string& name, std::size_t width) {
  std::string start = name.substr(0, width);
  const auto is_unprintable = [](unsigned char byte) { return byte <= ' ' || byte > '~'; };
  std::ranges::replace_if(start, is_unprintable, '_');
  return start;
}

std::string number_within(double value, int width, int decimals, std::string_view what) {
  for (; decimals > 0 && std::isfinite(value); --decimals) {
    std::string text = fmt::format("{:{}.{}f}", value, width, decimals);
    if (std::ssize(text) == width) return text;
  }
  throw UserError(fmt::format("{} is {}, and the format has only {} columns for it\nhelp: write an .extxyz file", what,
                              value, width));
}

std::int64_t rolled_over(std::int64_t number, std::int64_t limit) {
  const bool fits_with_its_sign = number < 0 && number > -limit / 10;
  return fits_with_its_sign ? number : (number % limit + limit) % limit;
}

std::vector<std::int64_t> residues_of(const Frame& frame) {
  std::optional<Column> numbers = gather_property(frame, "residue", {1});
  if (!numbers) numbers = gather_property(frame, "molecule", {1});
  std::vector<std::int64_t> residues(frame.count(), 1);
  for (std::size_t particle = 0; numbers && particle < frame.count(); ++particle) {
    residues[particle] = text::whole(numbers->real(particle)).value_or(0);
  }
  return residues;
}

Vector positions_within_columns(const Frame& frame) {
  Vector positions = frame.positions;
  if (std::ranges::all_of(positions, fits_eight_columns)) return positions;
  const Vector wrapped = wrap_positions(frame).positions;
  for (std::size_t particle = 0; particle < frame.count(); ++particle) {
    const std::span position = std::span(positions).subspan(3 * particle, 3);
    if (!std::ranges::all_of(position, fits_eight_columns)) std::copy_n(&wrapped[3 * particle], 3, position.begin());
    if (std::ranges::all_of(position, fits_eight_columns)) continue;
    throw UserError(fmt::format(
        "the format has room for coordinates from -999 to 9999, and the particle {} is at ({}, {}, {})\nhelp: "
        "write a .dcd or an .extxyz file",
        frame.ids[particle], position[0], position[1], position[2]));
  }
  return positions;
}

}  // namespace pdsl::formats
