#pragma once
// Reads functions that files give as lists of points. docs/formats.md describes the files.

#include <filesystem>

#include "host/text/text_input.hpp"
#include "runtime-core/state/tables.hpp"

namespace pdsl::formats {

using runtime::Spline;
using Warnings = std::vector<std::string>;

/// Gives the curve through points whose x rises. The slope at each is that of the polynomial through it and its four
/// nearest, so a kink disturbs only the pieces beside it.
Spline spline_through(std::vector<double> x, std::vector<double> y);
/// Throws UserError unless a kernel can use the table.
void check_spline(const Spline& table);

/// Gathers a table from the lines of a file.
class PointList {
 public:
  /// Fails at the line at hand, unless x has risen. `field` is where x stands.
  void add(const text::Lines& lines, std::string_view field, double x, double y);
  Spline spline(const text::Lines& lines) const;

 private:
  std::vector<double> x_;
  std::vector<double> y_;
};

/// Warns if a file stops within the line just read, since that may be in the middle of a number.
void warn_if_cut_short(const text::Lines& lines, Warnings& warnings);

// Each reader throws a LocatedError for a fault in the file, and a plain UserError for one in what is asked of it.

/// Reads two columns, by name or by number from 1. With none given, they are the first two.
Spline read_column_table(const std::filesystem::path& path, const std::vector<std::string>& columns,
                         Warnings& warnings);

/// Reads the energies of a section of one of LAMMPS's tables of pairs, bonds, angles or dihedrals.
Spline read_lammps_table(const std::filesystem::path& path, const std::string& section, Warnings& warnings);

/// An embedded-atom potential, in eV and Å. Its lists follow the order of `elements`.
struct EamPotential {
  std::vector<std::string> elements;  ///< A file in the oldest form may not say which its one element is.
  std::vector<double> masses;
  double cutoff = 0;
  std::vector<Spline> embedding;
  std::vector<std::vector<Spline>> density;  ///< Each source has one, or in a Finnis-Sinclair file one for each host.
  std::vector<std::vector<Spline>> pair_times_r;  ///< This is the lower triangle.
};

EamPotential read_eam(const std::filesystem::path& path, Warnings& warnings);

}  // namespace pdsl::formats
