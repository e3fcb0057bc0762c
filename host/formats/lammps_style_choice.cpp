#include "host/formats/lammps_style_choice.hpp"

#include <fmt/format.h>

#include "compiler/syntax/diagnostics.hpp"

namespace pdsl::formats {
namespace {

/// These styles keep more about some atoms in a section of its own. The keys are the header's keywords for those atoms.
const std::map<std::string, std::string> shape_flags = {
    {"ellipsoids", "ellipsoidflag"}, {"lines", "lineflag"}, {"triangles", "triangleflag"}, {"bodies", "bodyflag"}};

/// LAMMPS takes an image flag only if it is written as an integer.
bool ends_in_image_flags(const text::Fields& row) {
  const auto is_integer = [](std::string_view field) { return text::to_integer(field).has_value(); };
  return row.size() >= 3 && std::all_of(row.end() - 3, row.end(), is_integer);
}

/// Gives the sum of the squares of a row's last three numbers.
double squared_tail(const text::Fields& row) {
  double sum = 0;
  for (const std::string_view field : std::span(row).last(3)) sum += std::pow(text::to_real(field).value_or(0), 2);
  return sum;
}

class StyleChooser {
 public:
  StyleChooser(const std::filesystem::path& path, const DataOutline& outline,
               const std::function<bool(std::string_view)>& is_type)
      : outline_(outline), atoms_(*outline.find("atoms")), is_type_(is_type), lines_(path) {}

  StyleChoice run(const ReadOptions& options) {
    const std::string name = options.style.empty() ? style_in_comment() : options.style;
    if (options.style_columns.empty() && name.empty()) return guess();
    if (options.style_columns.empty() && text::lower(name) == "hybrid") return hybrid_of_unknown_parts();
    try {
      return {options.style_columns.empty() ? atom_style_named(name) : atom_style_with(options.style_columns)};
    } catch (const UserError& fault) {
      at_title().fail(fault.what());
    }
  }

  std::string note(const ReadOptions& options) {
    if (!options.style.empty() || !options.style_columns.empty()) return "";
    const std::string named = style_in_comment();
    if (!named.empty()) return fmt::format("note: the file's atom style is `{}`\n", text::printable(named));
    find_candidates();
    return fmt::format("note: the file's atom style could be {}\n", candidates_but(nullptr));
  }

 private:
  struct Candidate {
    const AtomStyle* style;
    /// This is set if the style puts an atom more than a box's length outside the box.
    bool has_distant_atoms = false;
  };

  const text::Lines& at_title() {
    outline_.seek(lines_, atoms_);
    return lines_;
  }

  void for_atoms(const std::function<void(const text::Fields&)>& visit) {
    outline_.for_rows(lines_, atoms_, outline_.count("atoms"), visit);
  }

  /// A comment of one word is a style's name, known or not. A longer one may be anything.
  std::string style_in_comment() const {
    const std::string comment = text::lower(atoms_.comment);
    const text::Fields words = text::split(std::string_view(comment).substr(0, comment.find_first_of(":,")));
    if (words.empty() || (words.size() > 1 && !is_atom_style(words[0]))) return "";
    return words[0] == "hybrid" && words.size() > 1 && is_atom_style(words[1]) ? comment : std::string(words[0]);
  }

  /// LAMMPS writes `hybrid` and not its parts. Such a line starts with the id, the type and the position.
  StyleChoice hybrid_of_unknown_parts() {
    constexpr std::size_t known_width = 5;
    bool has_flags = atoms_.width >= known_width + 3;
    bool are_all_zero = true;
    for_atoms([&](const text::Fields& row) {
      has_flags = has_flags && ends_in_image_flags(row);
      are_all_zero = are_all_zero && has_flags && squared_tail(row) == 0;
    });
    const bool always_has_flags = outline_.title.find("via write_data") != std::string::npos;
    if (has_flags && !are_all_zero && !always_has_flags) {
      at_title().fail(fmt::format(
          "without the parts of the atom style `hybrid`, it is not clear whether its lines end in image flags\n{}",
          how_to_give_a_style));
    }
    StyleChoice choice{atom_style_named("hybrid")};
    const int unknown = static_cast<int>(atoms_.width - known_width) - (has_flags ? 3 : 0);
    if (unknown <= 0) return choice;
    choice.style.fields.push_back({"_", unknown});
    choice.warning = at_title().warning(
        fmt::format("the parts of the atom style `hybrid` are not named, so what follows each position is left out\n{}",
                    how_to_give_a_style));
    choice.doubts["mass"] = at_title().describe(fmt::format(
        "without the parts of the atom style `hybrid`, it is not clear whether each atom has a mass of its own\n{}",
        how_to_give_a_style));
    return choice;
  }

  bool suits_the_header(const AtomStyle& style) const {
    for (const auto& [things, flag] : shape_flags) {
      if (outline_.count(things) > 0 && !style.has(flag)) return false;
    }
    const bool has_topology = std::ranges::any_of(group_kinds, [&](const GroupKind& kind) {
      return outline_.count(kind.plural) + outline_.count(kind.singular + std::string(" types")) > 0;
    });
    if (style.standing == AtomStyle::Standing::unsettled) return true;
    if (has_topology && !style.has("molecule")) return false;
    if (style.has_mass_for_each_atom() && outline_.find("masses") != nullptr && !has_shapes()) return false;
    const DataOutline::Section* velocities = outline_.find("velocities");
    const bool is_usual = style.standing == AtomStyle::Standing::usual;
    return velocities == nullptr || velocities->rows == 0 || !is_usual ||
           velocities->width == 4 + AtomStyle::width_of(style.velocity_fields);
  }

  bool has_shapes() const {
    return std::ranges::any_of(shape_flags, [&](const auto& entry) { return outline_.count(entry.first) > 0; });
  }

  bool suits_the_field(const std::string& name, std::string_view field) const {
    const std::optional<std::int64_t> integer = text::to_integer(field);
    if (name == "type") return is_type_(field);
    if (name == "molecule" || name == "espin" || name == "etag" || name == "index") return integer.has_value();
    for (const auto& [things, flag] : shape_flags) {
      if (name == flag) return integer == 0 || (integer == 1 && outline_.count(things) > 0);
    }
    static const std::set<std::string_view> positive = {"density", "mass", "volume", "theta", "edpd_temp", "edpd_cv"};
    return !positive.contains(name) || text::to_real(field) > 0;
  }

  bool suits_the_row(const AtomStyle& style, const text::Fields& row) const {
    if (!style.fits(row.size()) || (row.size() > style.width() && !ends_in_image_flags(row))) return false;
    std::size_t place = 0;
    for (const AtomStyle::Field& field : style.fields) {
      if (!suits_the_field(field.name, row[place])) return false;
      place += field.size;
    }
    return style.name != "mdpd" || text::to_real(row[style.place_of("rho").value()]) > 0;
  }

  bool is_distant(const AtomStyle& style, const text::Fields& row) const {
    const std::optional<std::size_t> first = style.place_of("x");
    for (int axis = 0; first && outline_.cell && axis < 3; ++axis) {
      double extent = 0;
      for (const Vector& edge : outline_.cell->edges) extent += std::abs(edge[axis]);
      const double offset = text::to_real(row[*first + axis]).value_or(0) - outline_.cell->origin[axis];
      if (offset < -extent || offset > 2 * extent) return true;
    }
    return false;
  }

  /// Leaves the styles that the header and every line allow.
  void find_candidates() {
    for (const AtomStyle& style : atom_styles()) {
      if (suits_the_header(style)) candidates_.push_back({&style});
    }
    for_atoms([&](const text::Fields& row) {
      std::erase_if(candidates_, [&](const Candidate& one) { return !suits_the_row(*one.style, row); });
      if (candidates_.empty()) {
        lines_.fail(
            fmt::format("this line fits no atom style that the header and the lines before it allow, unless "
                        "that is `hybrid`\n{}",
                        how_to_give_a_style));
      }
      for (Candidate& one : candidates_) one.has_distant_atoms = one.has_distant_atoms || is_distant(*one.style, row);
      ends_in_unit_vectors_ = ends_in_unit_vectors_ && squared_tail(row) == 1;
    });
  }

  bool is_candidate(std::string_view name) const {
    return std::ranges::any_of(candidates_, [&](const Candidate& one) { return one.style->name == name; });
  }

  /// Says whether what a style takes for image flags looks more like the last columns of a longer one.
  bool has_doubtful_flags(const Candidate& likely) const {
    if (atoms_.width == likely.style->width()) return false;
    if (is_candidate("dipole") && ends_in_unit_vectors_ && atoms_.rows > 1) return true;
    return likely.has_distant_atoms && std::ranges::any_of(candidates_, [](const Candidate& other) {
             return other.style->has("x") && !other.has_distant_atoms;
           });
  }

  std::string candidates_but(const AtomStyle* left_out) const {
    std::vector<std::string> names;
    for (const Candidate& one : candidates_) {
      if (one.style == left_out) continue;
      names.push_back(one.style->name);
      if (names.back() == "molecular") names.insert(names.end(), {"bond", "angle"});
    }
    names.emplace_back("hybrid");
    return syntax::quoted_list(names, "or");
  }

  StyleChoice guess() {
    if (outline_.count("atoms") == 0) return {atom_styles().front()};
    find_candidates();
    std::vector<Candidate> likely = candidates_;
    if (!has_shapes()) {
      std::erase_if(likely, [](const Candidate& one) { return one.style->standing != AtomStyle::Standing::usual; });
    }
    const std::string uncertain = fmt::format("the file names no atom style, and its atoms could be {}\n{}",
                                              candidates_but(nullptr), how_to_give_a_style);
    if (likely.size() != 1 || has_doubtful_flags(likely[0])) at_title().fail(uncertain);

    StyleChoice choice{*likely[0].style};
    if (atoms_.width == atom_styles().front().width()) return choice;  // No other style has so few columns.
    choice.warning = at_title().warning(
        fmt::format("the file names no atom style, so it is read as `{0}`, and not as {1}\n"
                    "help: if that is right, write `Atoms # {0}` here, or `style = \"{0}\"` under [input]",
                    choice.style.name, candidates_but(likely[0].style)));
    // A column of charges that are all positive may as well hold temperatures or densities.
    if (is_candidate("dpd")) choice.doubts["charge"] = at_title().describe(uncertain);
    return choice;
  }

  const DataOutline& outline_;
  const DataOutline::Section& atoms_;
  const std::function<bool(std::string_view)>& is_type_;
  text::Lines lines_;
  std::vector<Candidate> candidates_;
  bool ends_in_unit_vectors_ = true;
};

}  // namespace

StyleChoice choose_atom_style(const std::filesystem::path& path, const DataOutline& outline, const ReadOptions& options,
                              const std::function<bool(std::string_view)>& is_type) {
  return StyleChooser(path, outline, is_type).run(options);
}

std::string note_on_atom_style(const std::filesystem::path& path, DataOutline outline, const ReadOptions& options,
                               const std::function<bool(std::string_view)>& is_type) {
  const DataOutline::Section* atoms = outline.find("atoms");
  if (atoms == nullptr || atoms->rows == 0) return "";
  outline.counts["atoms"] = atoms->rows;  // The header's count may be the very fault.
  try {
    return StyleChooser(path, outline, is_type).note(options);
  } catch (const LocatedError&) {
    return "";
  }
}

}  // namespace pdsl::formats
