#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "host/formats/formats.hpp"

namespace pdsl::formats {
namespace {

/// LAMMPS drops an atom that is outside the box on an open axis, so such an axis grows to hold them all.
Cell enclosing_cell(const Frame& frame) {
  Cell cell = cell_in_3d(frame);
  const Matrix duals = runtime::duals_of(cell.edges);
  for (int edge = 0; edge < 3; ++edge) {
    double least = 0;
    double most = 1;
    for (std::size_t first = 0; first < frame.positions.size() && !cell.periodic[edge]; first += 3) {
      double cells = 0;
      for (int axis = 0; axis < 3; ++axis) {
        cells += (frame.positions[first + axis] - cell.origin[axis]) * duals[edge][axis];
      }
      least = std::min(least, std::floor(cells));
      most = std::max(most, std::floor(cells) + 1);
    }
    for (int axis = 0; axis < 3; ++axis) {
      cell.origin[axis] += least * cell.edges[edge][axis];
      cell.edges[edge][axis] *= most - least;
    }
  }
  return cell;
}

std::string box_lines(const Cell& cell) {
  const bool is_general = !is_triangular(cell.edges);
  std::string text;
  for (int axis = 0; axis < 3; ++axis) {
    text += is_general ? fmt::format("{} {}vec\n", fmt::join(cell.edges[axis], " "), "abc"[axis])
                       : fmt::format("{0} {1} {2}lo {2}hi\n", cell.origin[axis],
                                     cell.origin[axis] + cell.edges[axis][axis], "xyz"[axis]);
  }
  const Vector tilts = {cell.edges[1][0], cell.edges[2][0], cell.edges[2][1]};
  if (is_general) return text + fmt::format("{} abc origin\n", fmt::join(cell.origin, " "));
  return tilts == Vector(3) ? text : text + fmt::format("{} xy xz yz\n", fmt::join(tilts, " "));
}

/// The mass of each type, unless it differs within one. A type with none gets 1, since LAMMPS needs one.
std::optional<Vector> masses_by_type(const Frame& frame, const Column* mass) {
  std::map<int, double> found;
  for (std::size_t particle = 0; mass != nullptr && particle < frame.count(); ++particle) {
    if (mass->has(particle) &&
        found.emplace(frame.types[particle], mass->real(particle)).first->second != mass->real(particle)) {
      return std::nullopt;
    }
  }
  Vector masses(frame.labels.size(), 1);
  for (const auto& [type, value] : found) masses[type] = value;
  return masses;
}

std::string group_sections(const Frame& frame, std::int64_t id_shift) {
  std::string text;
  for (std::size_t kind = 0; kind < group_kinds.size(); ++kind) {
    const GroupList& list = frame.groups[kind];
    const std::string title = group_kinds[kind].plural;
    if (!list.types.empty()) {
      text += fmt::format("\n{}{}\n\n", static_cast<char>(title[0] - 'a' + 'A'), title.substr(1));
    }
    for (std::size_t group = 0; group < list.types.size(); ++group) {
      text += fmt::format("{} {}", group + 1, list.types[group] + 1);
      for (const std::int64_t id :
           std::span(list.members).subspan(group * group_kinds[kind].size, group_kinds[kind].size)) {
        text += fmt::format(" {}", id + id_shift);
      }
      text += '\n';
    }
  }
  return text;
}

}  // namespace

std::string lammps_data_text(const Frame& frame) {
  const Column* velocity = find_standard(frame, "velocity", frame.dimension);
  const Column* charge = find_standard(frame, "charge", 1);
  const Column* mass = find_standard(frame, "mass", 1);
  const Column* diameter = find_standard(frame, "diameter", 1);
  const std::optional<Vector> masses = masses_by_type(frame, mass);
  const bool is_molecular =
      std::ranges::any_of(frame.groups, [](const GroupList& list) { return !list.types.empty(); });
  const bool is_sphere = !is_molecular && charge == nullptr && (!masses || diameter != nullptr);
  if (!masses && !is_sphere) {
    throw std::invalid_argument(
        "a LAMMPS data file with charges or bonds has one mass for each type, and these masses differ\nhelp: leave the "
        "mass out of `quantities`");
  }
  const std::int64_t id_shift =
      frame.ids.empty() ? 0 : std::max<std::int64_t>(1 - frame.ids.front(), 0);  // LAMMPS counts from 1

  std::string text = fmt::format("LAMMPS data file written by pdslc, timestep = {}\n\n{} atoms\n{} atom types\n",
                                 frame.step, frame.count(), frame.labels.size());
  const auto out = std::back_inserter(text);
  for (std::size_t kind = 0; kind < group_kinds.size(); ++kind) {
    const GroupList& list = frame.groups[kind];
    if (!list.types.empty()) {
      fmt::format_to(out, "{} {}\n{} {} types\n", list.types.size(), group_kinds[kind].plural, list.labels.size(),
                     group_kinds[kind].singular);
    }
  }
  text += "\n" + box_lines(enclosing_cell(frame)) + (is_sphere ? "" : "\nMasses\n\n");
  for (std::size_t type = 0; masses && !is_sphere && type < frame.labels.size(); ++type) {
    fmt::format_to(out, "{} {} # {}\n", type + 1, (*masses)[type], frame.labels[type].name);
  }
  if (frame.ids.empty()) return text;

  fmt::format_to(out, "\nAtoms # {}\n\n",
                 is_sphere           ? "sphere"
                 : is_molecular      ? (charge != nullptr ? "full" : "molecular")
                 : charge != nullptr ? "charge"
                                     : "atomic");
  const Wrapped wrapped = wrap_positions(frame);
  for (std::size_t particle = 0; particle < frame.count(); ++particle) {
    fmt::format_to(out, "{} {}{}", frame.ids[particle] + id_shift, is_molecular ? "1 " : "", frame.types[particle] + 1);
    if (charge != nullptr) append_values(text, *charge, particle);
    if (is_sphere) {
      const double size = diameter != nullptr ? diameter->real(particle) : 0;
      fmt::format_to(out, " {} {}", size,
                     (mass != nullptr && mass->has(particle) ? mass->real(particle) : 1) /
                         (size > 0 ? std::numbers::pi / 6 * std::pow(size, 3) : 1));
    }
    fmt::format_to(out, " {} {}\n", fmt::join(std::span(wrapped.positions).subspan(3 * particle, 3), " "),
                   fmt::join(std::span(wrapped.images).subspan(3 * particle, 3), " "));
  }
  if (velocity != nullptr) text += "\nVelocities\n\n";
  for (std::size_t particle = 0; velocity != nullptr && particle < frame.count(); ++particle) {
    append_values(text += std::to_string(frame.ids[particle] + id_shift), *velocity, particle);
    for (int axis = frame.dimension; axis < (is_sphere ? 6 : 3); ++axis) text += " 0";
    text += '\n';
  }
  return text + group_sections(frame, id_shift);
}

}  // namespace pdsl::formats
