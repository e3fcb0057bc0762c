#include <fmt/format.h>

#include "host/formats/atom_records.hpp"

namespace pdsl::formats {
namespace {

/// GROMACS takes no box in which an edge leans by more than half of another.
std::string gro_box_line(const Frame& frame) {
  const Matrix e = with_least_tilt(triangular_cell(frame, "GRO")).edges;
  Vector numbers = {e[0][0], e[1][1], e[2][2]};
  if (e[1][0] != 0 || e[2][0] != 0 || e[2][1] != 0) {
    append(numbers, {e[0][1], e[0][2], e[1][0], e[1][2], e[2][0], e[2][1]});
  }
  std::string line;
  for (const double number : numbers) line += fmt::format(" {:9.5f}", number);
  return line + '\n';
}

std::string gro_text(const Frame& frame, bool /*is_first*/) {
  constexpr std::int64_t limit = 100'000;
  std::string text = fmt::format("{}\n{:5}\n", title_of(frame), frame.total_count());
  if (!frame.ranks->is_first()) text.clear();
  const Vector positions = positions_within_columns(frame);
  const std::optional<Column> velocities = gather_vector(frame, "velocity");
  const std::vector<std::int64_t> residues = residues_of(frame);
  for (std::size_t particle = 0; particle < frame.count(); ++particle) {
    const Label& label = frame.label_of(particle);
    const double* position = &positions[3 * particle];
    fmt::format_to(
        std::back_inserter(text), "{:5}{:<5}{:>5}{:5}{:8.3f}{:8.3f}{:8.3f}", rolled_over(residues[particle], limit),
        label.residue.empty() ? "UNK" : name_within(label.residue, 5), name_within(label.text(), 5),
        rolled_over(frame.ids[particle] + shift_to_one(frame.least_id), limit), position[0], position[1], position[2]);
    for (std::size_t axis = 0; velocities && axis < 3; ++axis) {
      text += number_within(velocities->real(3 * particle + axis), 8, 4, "a velocity");
    }
    text += '\n';
  }
  return frame.ranks->is_last() ? text + gro_box_line(frame) : text;
}

}  // namespace

void check_gro(const Frame& frame) { gro_text(frame, /*is_first=*/true); }

std::unique_ptr<Writer> open_gro(const std::filesystem::path& path, const Mark& mark, runtime::Ranks& ranks) {
  return open_text(path, mark, ranks, gro_text);
}

}  // namespace pdsl::formats
