#pragma once
// One state of the particles, as every file format gives and takes it.

#include <algorithm>
#include <array>
#include <optional>
#include <span>

#include "runtime-core/abi/description.hpp"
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
  std::string name;
  abi::Type type = {};
  abi::Words values = {};
  std::vector<bool> absent = {};  ///< Empty if every particle has one.
  bool is_position = false;
  std::string problem = {};  ///< A located error, to raise if anyone wants this column.

  bool has(std::size_t particle) const { return absent.empty() || !absent[particle]; }
  double real(std::size_t at) const {
    return type.scalar == abi::Scalar::real ? abi::real(values[at]) : static_cast<double>(abi::integer(values[at]));
  }
};

/// What a file calls a type of particle or group: a number, a name, or both.
struct Label {
  std::optional<std::int64_t> number;
  std::string name;
};

struct Typed {
  std::vector<Label> labels;
  std::vector<int> types;  ///< Indices of labels.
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

struct Frame : Typed {
  std::int64_t step = 0;
  int dimension = 3;  ///< In which the particles move. A file that is read may have more axes than that.
  std::optional<Cell> cell;
  std::vector<std::int64_t> ids;
  std::vector<std::int64_t> lines;  ///< Where each particle stands in a text file.
  Vector positions;  ///< Continuous, and three for each particle. Empty in a CSV file, which has only columns.
  std::vector<Column> columns;
  std::array<GroupList, group_kinds.size()> groups;

  std::size_t count() const { return ids.size(); }
};

/// The usual spellings of what several formats have a place for. The first is the one that readers use.
const std::vector<std::string>& spellings_of(std::string_view name);
/// The column with one of the spellings of `name`, and `size` numbers for each particle.
const Column* find_standard(const Frame& frame, std::string_view name, int size);

/// "x_0", "x_1", ... or "W_0_1": a name for each element.
std::vector<std::string> element_names(const std::string& name, const abi::Type& type);
/// Text that reads back exactly.
void append_value(std::string& text, abi::Word value, abi::Scalar scalar);
/// The same for all of a particle's elements, each after a space.
void append_values(std::string& text, const Column& column, std::size_t particle);

/// The cell with three axes. An added one has unit length and is centred on zero.
Cell cell_in_3d(const Frame& frame);
/// Whether the first edge lies along x and the second in the xy plane, as LAMMPS and HOOMD-blue want.
bool is_triangular(const Matrix& edges);
/// Adds whole or fractional edges to a particle's position.
void add_edges(Frame& frame, std::size_t particle, const std::array<double, 3>& cells);

/// Positions inside the cell, and the image flags that make them continuous again.
struct Wrapped {
  Vector positions;
  std::vector<std::int64_t> images;
};
Wrapped wrap_positions(const Frame& frame);

}  // namespace pdsl::formats
