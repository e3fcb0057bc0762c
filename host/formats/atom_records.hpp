#pragma once
// What PDB and GRO files have in common: a line for each atom, with its name, its residue and its position in fixed
// columns, and numbers that start again at zero when they outgrow those.

#include "host/formats/reading.hpp"
#include "runtime-core/abi/helpers.hpp"

namespace pdsl::formats {

// ---- Reading

/// Some columns of the present line, counted from 1 as the specifications do. Those past its end are left out.
std::string_view columns_of(const text::Lines& lines, std::size_t first, std::size_t width);
/// Reads a number with a decimal point, which must end in the last of its columns. A line that has slipped sideways
/// could otherwise give another number.
double fixed_number(const text::Lines& lines, std::size_t first, std::size_t width, std::string_view what);

/// Takes the step from a title, as GROMACS writes it. From one of ours it also takes the seed and the periodic axes.
void read_title(std::string_view title, Frame& frame);

/// Follows numbers that start again at zero when they reach a limit.
class Odometer {
 public:
  explicit Odometer(std::int64_t limit) : limit_(limit) {}
  /// Gives what a number would be if it had never started again.
  std::int64_t read(std::int64_t shown);

 private:
  std::int64_t limit_;
  std::int64_t last_ = 0;
};

struct AtomRecord {
  std::int64_t line = 0;
  std::optional<std::int64_t> serial = {};  ///< Past 99,999, some programs write stars or letters.
  Label label = {};
  std::int64_t residue = 0;
  std::array<double, 3> position = {};
};

/// A column with values for all atoms of the file, of which `add_atoms` keeps this rank's.
struct AtomColumn {
  Column column;
  bool is_implied_if_uniform = false;  ///< The format has it in any case, so one value for all says nothing.
};

/// Puts the atoms that are at home on this rank into a frame, and gives the ids of all. Those are their serial numbers,
/// or else count from 1.
std::vector<std::int64_t> add_atoms(const std::vector<AtomRecord>& atoms, std::vector<AtomColumn> columns,
                                    const std::string& file, Frame& frame);

// ---- Writing

std::string title_of(const Frame& frame);
/// Gives the start of a name, with one byte for each column.
std::string name_within(const std::string& name, std::size_t width);
/// Gives a number with so many decimals, or with fewer if it would outgrow its columns. Throws UserError.
std::string number_within(double value, int width, int decimals, std::string_view what);
/// Gives what is left of a whole number that starts again at zero when it reaches a limit.
std::int64_t rolled_over(std::int64_t number, std::int64_t limit);

/// Gives the quantity `residue`, or else the molecule, or else 1, for each particle.
std::vector<std::int64_t> residues_of(const Frame& frame);
/// Gives the positions, where one that eight columns cannot hold is moved into the cell. Throws UserError.
Vector positions_within_columns(const Frame& frame);

}  // namespace pdsl::formats
