#pragma once
// LAMMPS's atom styles, which say what the columns of a data file's `Atoms` and `Velocities` are.

#include <optional>
#include <string>
#include <vector>

namespace pdsl::formats {

struct AtomStyle {
  /// One column of a frame, which may take several on a line. One called `_` is skipped.
  struct Field {
    std::string name;
    int size = 1;
    bool operator==(const Field&) const = default;
  };
  using Fields = std::vector<Field>;

  enum class Standing {
    usual,      ///< A file that names no style may be guessed to have this one.
    rare,       ///< It is read if it is named.
    unsettled,  ///< The order of its columns differs between versions of LAMMPS, so they must be listed.
  };

  std::string name;
  Fields fields;           ///< These make up a line of `Atoms`, up to the three image flags that may end it.
  Fields velocity_fields;  ///< These follow the id and the velocity on a line of `Velocities`.
  Standing standing = Standing::rare;

  static std::size_t width_of(const Fields& some);
  std::size_t width() const { return width_of(fields); }
  bool fits(std::size_t columns) const { return columns == width() || columns == width() + 3; }
  /// Gives the place on a line at which a field starts.
  std::optional<std::size_t> place_of(std::string_view field) const;
  bool has(std::string_view field) const { return place_of(field).has_value(); }
  bool has_mass_for_each_atom() const { return has("density") || has("mass"); }
};

/// Gives each layout once. `bond` and `angle` have that of `molecular`.
const std::vector<AtomStyle>& atom_styles();

// These throw UserError.

/// Finds a style by a name such as `full`, `sphere/omp` or `hybrid full sphere`.
AtomStyle atom_style_named(const std::string& name);
/// Makes a style from the user's list of columns.
AtomStyle atom_style_with(const std::vector<std::string>& columns);

/// Says whether a word is the name of a style.
bool is_atom_style(std::string_view word);

/// This line of help says how to go on where a style is not known.
constexpr std::string_view how_to_give_a_style =
    "help: under [input], name the style, as in `style = \"sph\"` or `style = \"hybrid full sphere\"`, or list its "
    "columns, as in `style = [\"id\", \"type\", \"q\", \"x\", \"y\", \"z\"]`";

}  // namespace pdsl::formats
