#pragma once
// One state of the particles, as every file format gives and takes it.

#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <set>
#include <span>

#include "runtime-core/abi/values.hpp"
#include "runtime-core/ranks/routing.hpp"
#include "runtime-core/state/box.hpp"

namespace pdsl::formats {

using runtime::Matrix;
using runtime::Vector;

struct Cell {
  Matrix edges;
  Vector origin;
  std::vector<bool> periodic;
};

/// A value for each particle.
struct Column {
  /// How a column of a frame that was read came about.
  enum class Origin {
    stored,      ///< It is in the file, and is lost unless a quantity takes it.
    structural,  ///< It is in the file, and the reader has made ids, types or positions of it.
    implied,     ///< It is the format's default, or follows from other columns.
  };

  std::string name;
  abi::Type type = {};
  abi::Words values = {};
  std::vector<bool> absent = {};  ///< This is empty if every particle has a value.
  bool is_position = false;
  std::string problem = {};  ///< This located error is raised if anyone wants the column.
  Origin origin = Origin::stored;
  std::vector<std::string> stands_for = {};  ///< These columns are not lost if a quantity takes this one.
  std::string meaning = {};  ///< A writer finds the input's name for this quantity here, if that differs.

  bool has(std::size_t particle) const { return absent.empty() || !absent[particle]; }
  double real(std::size_t at) const {
    return type.scalar == abi::Scalar::real ? abi::real(values[at]) : static_cast<double>(abi::integer(values[at]));
  }
};

/// What a file calls a type of particle or group: a number, a name, or both.
struct Label {
  std::optional<std::int64_t> number;
  std::string name;
  std::optional<double> mass = {};  ///< A data file keeps a type's mass even if the type has no atoms.
  // In a PDB or a GRO file, a type is an atom's name within a kind of residue.
  std::string residue = {};
  std::string element = {};

  /// Gives the name, or else the number.
  std::string text() const { return name.empty() && number ? std::to_string(*number) : name; }
  /// Gives that text as one word, for a format that has no quotes.
  std::string word() const;
  /// Gives the symbol of its element, if that is known or is its name, and else nothing.
  std::string symbol() const;
};

/// Gives a number for each label: its name if all names are different whole numbers, as in a GSD file that was made
/// from a data file, and else its own number, or its place counted from 1.
std::vector<std::int64_t> numbers_of(const std::vector<Label>& labels);

/// A data file's section such as `Bond Coeffs`. What its columns mean depends on a style, so they stay text.
struct Coefficients {
  struct Row {
    std::vector<std::string> fields;  ///< These follow the type.
    std::int64_t line = 0;
  };
  std::string title = {};  ///< This is as the file has it, and is empty if the file has no such section.
  std::int64_t line = 0;
  std::map<int, Row> rows = {};  ///< The keys are indices of labels.
  std::string problem = {};      ///< This located error is raised if anyone wants the section.

  std::string as_left_out() const { return "the section `" + title + "`"; }
};

struct Typed {
  std::vector<Label> labels;
  std::vector<int> types;  ///< Indices of labels.
  Coefficients coefficients = {};
};

/// Bonds, angles, dihedrals or impropers.
struct GroupList : Typed {
  std::vector<std::int64_t> members;  ///< Ids.
};

struct GroupKind {
  const char* plural;
  const char* singular;
  int size;
};
constexpr std::array<GroupKind, 4> group_kinds = {
    {{"bonds", "bond", 2}, {"angles", "angle", 3}, {"dihedrals", "dihedral", 4}, {"impropers", "improper", 4}}};

/// On several ranks, each has some of the particles and a block of each kind of group, and all else is alike. In a
/// frame that is to be written, the ids rise from rank to rank.
struct Frame : Typed {
  runtime::Ranks* ranks = &runtime::Ranks::alone();
  std::int64_t step = 0;
  int dimension = 3;  ///< The particles move along so many axes. A file that is read may have more.
  std::optional<Cell> cell;
  std::vector<std::int64_t> ids;
  std::vector<std::int64_t> lines;  ///< Each particle stands on this line of a text file.
  Vector positions;  ///< Continuous, and three for each particle. Empty in a CSV file, which has only columns.
  std::vector<Column> columns;
  std::array<GroupList, group_kinds.size()> groups;
  std::vector<int> mesh_cells;  ///< If there are any, the rows are the nodes of such a mesh, and not particles.

  std::optional<std::uint64_t> seed;  ///< This is the seed of the run that the frame is from.
  bool has_label_sections = false;    ///< This is set if the types are named as LAMMPS has done since 2022.

  // A reader fills these in.
  bool may_be_ours = false;           ///< This is set if pdslc may have written the file.
  std::vector<bool> periodic_axes;    ///< A file with no cell may still say which axes are periodic.
  std::vector<std::string> warnings;  ///< Each is whole, and says where.
  std::vector<std::string> left_out;  ///< These parts of the file have no place in a frame.

  // A writer needs these to name and number all frames of a run alike.
  bool has_input_names = false;  ///< This is set if any type of particle has its name from the input.
  std::int64_t least_id = 1;     ///< No particle so far has had a lower id.
  std::int64_t least_type = 1;   ///< No particle so far has had a lower type.

  std::size_t count() const { return ids.size(); }
  /// This is collective.
  std::int64_t total_count() const { return ranks->sum(std::ssize(ids)); }
  const Label& label_of(std::size_t particle) const { return labels[types[particle]]; }
  const Column* find(std::string_view name) const;
};

/// Gives the row of each id among those of all ranks, or -1, in a frame that is to be written. It is collective.
std::vector<std::int64_t> rows_of_ids(const Frame& frame, const std::vector<std::int64_t>& ids);

/// Ids and the numbers of types are nearer to zero than this, so that shifting them cannot overflow.
constexpr std::int64_t number_limit = std::int64_t{1} << 62;

/// Gives what a format that counts ids or types from 1 adds to ours, where `least` is the lowest of those.
inline std::int64_t shift_to_one(std::int64_t least) { return least < 1 ? 1 - least : 0; }

/// Gives a name for each element, such as "x_0" or "W_0_1".
std::vector<std::string> element_names(const std::string& name, const abi::Type& type);
/// Appends text that reads back exactly.
void append_value(std::string& text, abi::Word value, abi::Scalar scalar);
/// Appends all of a particle's elements, each after a space.
void append_values(std::string& text, const Column& column, std::size_t particle);

/// Gives the cell with three axes. An added one has unit length and is centred on zero.
Cell cell_in_3d(const Frame& frame);
/// Says whether the first edge lies along x and the second in the xy plane, as LAMMPS and HOOMD-blue want.
bool is_triangular(const Matrix& edges);
/// Gives the cell with three axes, for a format that needs it to be triangular. Throws UserError unless it is.
Cell triangular_cell(const Frame& frame, std::string_view format);
double edge_length(const Vector& edge);
/// Gives the cosines of alpha, beta and gamma. Each is the angle between the two edges other than its own.
std::array<double, 3> cosines_of_angles(const Matrix& edges);
/// Adds whole or fractional edges to a particle's position.
void add_edges(Frame& frame, std::size_t particle, const std::array<double, 3>& cells);

/// Positions inside the cell, and the image flags that make them continuous again.
struct Wrapped {
  Vector positions;
  std::vector<std::int64_t> images;
};
Wrapped wrap_positions(const Frame& frame);

/// Gives a cell with the same periodic images, in which no edge leans over a periodic one by more than half of that. A
/// triangular cell stays so, and is then within the limits of LAMMPS.
Cell with_least_tilt(Cell cell);

}  // namespace pdsl::formats
