#pragma once
// Finds out a data file's atom style, which the file need not state.

#include "host/formats/lammps_data_outline.hpp"
#include "host/formats/lammps_styles.hpp"

namespace pdsl::formats {

struct StyleChoice {
  AtomStyle style;
  std::string warning = {};  ///< Says what was guessed, if anything was.
  /// Located errors for the columns whose meaning stays in doubt, to raise if anyone wants them.
  std::map<std::string, std::string> doubts = {};
};

/// Gives the style that the user gives, or else the file's comment, or else the one that its lines and its header
/// allow. `is_type` tells whether a field is one of the file's atom types. Throws LocatedError, with the styles in
/// question.
StyleChoice choose_atom_style(const std::filesystem::path& path, const DataOutline& outline, const ReadOptions& options,
                              const std::function<bool(std::string_view)>& is_type);

/// Gives a line for the message of a file that is refused, which names its style or those that it may have. Empty if
/// none.
std::string note_on_atom_style(const std::filesystem::path& path, DataOutline outline, const ReadOptions& options,
                               const std::function<bool(std::string_view)>& is_type);

}  // namespace pdsl::formats
