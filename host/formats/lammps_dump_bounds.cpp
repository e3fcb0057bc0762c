#include "host/formats/lammps_dump_bounds.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace pdsl::formats {
namespace {

/// Gives how far the bounds of a tilted box stand outside its cell: {below, above} on the x and y axes.
std::array<std::array<double, 2>, 3> overhang(double xy, double xz, double yz) {
  return {{{std::min({0.0, xy, xz, xy + xz}), std::max({0.0, xy, xz, xy + xz})},
           {std::min(0.0, yz), std::max(0.0, yz)},
           {0, 0}}};
}

/// The flags may stand before or after the words for a tilt. The oldest dumps have none, and are taken as periodic.
std::vector<bool> periodic_axes_of(const text::Lines& lines, const text::Fields& item) {
  const std::set<std::string_view> other_words = {"item:", "box", "bounds", "xy", "xz", "yz", "abc", "origin"};
  std::vector<bool> periodic;
  for (const std::string_view word : item) {
    if (other_words.contains(word)) continue;
    if (word.size() > 2 || word.find_first_not_of("pfsm") != std::string_view::npos) {
      lines.fail(fmt::format("`{}` is not a kind of boundary, such as `pp` or `ff`", text::printable(word)));
    }
    periodic.push_back(word[0] == 'p');
  }
  if (!periodic.empty() && periodic.size() != 3) lines.fail("the box needs a kind of boundary for each of three axes");
  periodic.resize(3, true);
  return periodic;
}

}  // namespace

Cell read_dump_bounds(text::Lines& lines, const text::Fields& item) {
  const bool is_general = std::ranges::count(item, "abc") > 0;
  const bool is_tilted = std::ranges::count(item, "xy") > 0;
  Cell cell{Matrix(3, Vector(3)), Vector(3), periodic_axes_of(lines, item)};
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

std::string dump_bounds_text(const Cell& cell) {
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

}  // namespace pdsl::formats
