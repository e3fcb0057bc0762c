// LAMMPS data files: a title, a header of counts and bounds, and then sections.

#include <fmt/format.h>

#include <algorithm>
#include <numbers>
#include <unordered_map>

#include "host/formats/formats.hpp"
#include "host/formats/reading.hpp"

namespace pdsl::formats {
namespace {

/// What stands between an atom's id and its position.
struct AtomStyle {
  std::string name;
  std::vector<std::string> columns;

  std::size_t type_field() const { return std::ranges::find(columns, "type") - columns.begin() + 1; }
  bool fits(std::size_t fields) const { return fields == columns.size() + 4 || fields == columns.size() + 7; }
};

const std::vector<AtomStyle> atom_styles = {{"atomic", {"type"}},
                                            {"charge", {"type", "charge"}},
                                            {"molecular", {"molecule", "type"}},
                                            {"full", {"molecule", "type", "charge"}},
                                            {"sphere", {"type", "diameter", "density"}}};

bool starts_with_letter(std::string_view field) { return (field[0] | 0x20) >= 'a' && (field[0] | 0x20) <= 'z'; }

std::string joined_words(const text::Fields& fields, std::size_t first = 0) {
  return text::lower(fmt::format("{}", fmt::join(std::span(fields).subspan(first), " ")));
}

text::Fields comment_of(const std::string& line) {
  const std::size_t mark = line.find('#');
  return mark == std::string::npos ? text::Fields() : text::split(std::string_view(line).substr(mark + 1));
}

class DataReader {
 public:
  DataReader(const std::filesystem::path& path, const ReadOptions& options)
      : path_(path), lines_(path), style_name_(options.style) {
    resolve_frame(path, options.frame, 1);
    frame_.cell = Cell{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, Vector(3, -0.5), {true, true, true}};
  }

  Frame run() {
    // LAMMPS takes the first line as a title whatever it says, but a count there is surely meant as one.
    if (lines_.next() && joined_words(text::split(lines_.line())).ends_with(" atoms") &&
        text::split(lines_.line()).size() == 2) {
      lines_.put_back();
    }
    bool more = lines_.next_content();
    for (; more && !starts_with_letter(text::trim(lines_.line())); more = lines_.next_content()) read_header_line();
    if (!counts_.contains("atoms")) lines_.fail("the header does not say how many `atoms` there are");
    for (; more; more = lines_.next_content()) read_section();
    for (const std::string name : {"atoms", "bonds", "angles", "dihedrals", "impropers"}) {
      if (counts_[name] > 0 && !sections_.contains(name)) {
        lines_.fail(
            fmt::format("the header has {} {}, but the file ends with no section of them", counts_[name], name));
      }
    }
    add_masses();
    if (bounded_axes_ < 2) frame_.cell.reset();
    return std::move(frame_);
  }

 private:
  void read_header_line() {
    const text::Fields fields = text::split(lines_.line());
    const std::size_t numbers = std::ranges::find_if(fields, starts_with_letter) - fields.begin();
    const std::string keyword = joined_words(fields, numbers);
    const auto values = [&](std::size_t count) {
      if (numbers != count) {
        lines_.fail(fmt::format("`{}` needs {} numbers before it, but has {}", keyword, count, numbers));
      }
      Vector result;
      for (std::size_t at = 0; at < count; ++at) {
        result.push_back(finite_number(lines_, fields[at], "a value of the box"));
      }
      return result;
    };
    Cell& cell = frame_.cell.value();
    if (keyword == "xlo xhi" || keyword == "ylo yhi" || keyword == "zlo zhi") {
      const int axis = keyword[0] - 'x';
      cell.origin[axis] = values(2)[0];
      cell.edges[axis][axis] = values(2)[1] - cell.origin[axis];
      if (cell.edges[axis][axis] <= 0) lines_.fail("the upper bound must be above the lower");
      ++bounded_axes_;
    } else if (keyword == "xy xz yz") {
      std::tie(cell.edges[1][0], cell.edges[2][0], cell.edges[2][1]) =
          std::tuple(values(3)[0], values(3)[1], values(3)[2]);
    } else if (keyword == "avec" || keyword == "bvec" || keyword == "cvec") {
      cell.edges[keyword[0] - 'a'] = values(3);
      ++bounded_axes_;
    } else if (keyword == "abc origin") {
      cell.origin = values(3);
    } else if (numbers == 1 &&
               (keyword.ends_with(" types") || keyword.starts_with("extra ") || plain_counts.contains(keyword))) {
      counts_[keyword] = claimed_count(lines_, fields[0], fmt::format("the number of {}", text::printable(keyword)));
    } else {
      lines_.fail("this is not a line of a data file's header");
    }
  }

  /// Calls `visit` with the fields of each of a section's rows.
  template <class Visit>
  static void for_rows(text::Lines& lines, const std::string& section, std::int64_t count, Visit visit) {
    for (std::int64_t row = 0; row < count; ++row) {
      const text::Fields fields = lines.next_content() ? text::split(lines.line()) : text::Fields();
      if (is_title(fields)) {
        lines.fail(fmt::format("the section of {} ends after {} of the {} lines that the header promises", section, row,
                               count));
      }
      visit(fields);
    }
  }

  static bool is_title(const text::Fields& fields) {
    return std::ranges::all_of(fields, starts_with_letter) &&
           (fields.size() <= 1 || fields.size() == 3 || joined_words(fields).ends_with("coeffs"));
  }

  void read_section() {
    if (!is_title(text::split(lines_.line()))) {
      lines_.fail("a section should start here; is a count in the header too low?");
    }
    const std::string title = joined_words(text::split(lines_.line()));
    if (!sections_.insert(title).second) lines_.fail("this section stands twice");
    if (title == "atoms") return read_atoms();
    if (title == "velocities") return read_velocities();
    if (title == "masses") return read_masses();
    if (title == "atom type labels") return read_labels("atom");
    for (std::size_t kind = 0; kind < group_kinds.size(); ++kind) {
      if (title == group_kinds[kind].plural) return read_groups(group_kinds[kind], frame_.groups[kind]);
      if (title == group_kinds[kind].singular + std::string(" type labels")) {
        return read_labels(group_kinds[kind].singular);
      }
    }
    if (!title.ends_with(" coeffs") && !plain_counts.contains(title)) {
      lines_.fail("this is not a section of a data file that pdslc knows");
    }
    while (lines_.next_content()) {  // a force field is the model's business
      if (is_title(text::split(lines_.line()))) return lines_.put_back();
    }
  }

  void read_labels(const std::string& of) {
    for_rows(lines_, "labels", counts_[of + " types"], [&](const text::Fields& fields) {
      expect_fields(lines_, fields, 2, "a type label");
      const std::int64_t number = type_number(of, fields[0]);
      type_names_[of][number] = fields[1];
      type_numbers_[of][std::string(fields[1])] = number;
    });
  }

  std::optional<std::int64_t> find_type(const std::string& of, std::string_view field) {
    const std::optional<std::int64_t> number = text::to_integer(field);
    if (number) return *number >= 1 && *number <= counts_[of + " types"] ? number : std::nullopt;
    const auto found = type_numbers_[of].find(std::string(field));
    return found == type_numbers_[of].end() ? std::nullopt : std::optional(found->second);
  }

  std::int64_t type_number(const std::string& of, std::string_view field) {
    const std::optional<std::int64_t> number = find_type(of, field);
    if (!number) {
      lines_.fail(fmt::format("`{}` is not one of the {} {} types of the header", text::printable(field),
                              counts_[of + " types"], of),
                  field);
    }
    return *number;
  }

  void read_masses() {
    for_rows(lines_, "masses", counts_["atom types"], [&](const text::Fields& fields) {
      expect_fields(lines_, fields, 2, "a mass");
      const std::int64_t type = type_number("atom", fields[0]);
      if (!masses_.emplace(type, finite_number(lines_, fields[1], "a mass")).second) {
        lines_.fail("this type has a mass already");
      }
      if (const text::Fields comment = comment_of(lines_.line()); comment.size() == 1) {
        type_names_["atom"].emplace(type, comment[0]);
      }
    });
  }

  /// The style that is named, or else the only one that every line fits.
  const AtomStyle& choose_style() {
    const text::Fields comment = comment_of(lines_.line());
    std::string name = text::lower(!style_name_.empty() ? style_name_ : comment.empty() ? "" : comment[0]);
    name = name.substr(0, name.find('/'));
    const auto named =
        std::ranges::find(atom_styles, name == "bond" || name == "angle" ? "molecular" : name, &AtomStyle::name);
    if (named != atom_styles.end()) return *named;
    if (!style_name_.empty() || (comment.size() == 1)) {
      lines_.fail(
          fmt::format("the atom style `{}` is not one of atomic, charge, bond, angle, molecular, full and sphere",
                      text::printable(name)));
    }
    const bool has_topology = std::ranges::any_of(group_kinds, [&](const GroupKind& kind) {
      return counts_[kind.plural] + counts_[kind.singular + std::string(" types")] > 0;
    });
    std::vector<const AtomStyle*> left;
    for (const AtomStyle& style : atom_styles) {
      if ((style.columns[0] == "molecule" || !has_topology) && (style.name != "sphere" || masses_.empty())) {
        left.push_back(&style);
      }
    }
    text::Lines ahead(path_);
    while (ahead.number() < lines_.number() && ahead.next()) {
    }
    for_rows(ahead, "atoms", counts_["atoms"], [&](const text::Fields& fields) {
      std::erase_if(left, [&](const AtomStyle* style) {
        return !style->fits(fields.size()) || !find_type("atom", fields[style->type_field()]) ||
               (style->columns[0] == "molecule" && !text::to_integer(fields[1])) ||
               (style->name == "sphere" && !(text::to_real(fields[3]) > 0));
      });
      if (left.empty()) {
        ahead.fail("this line fits no atom style that the lines before it and the header's types allow");
      }
    });
    if (left.size() > 1 && counts_["atoms"] > 0) {
      lines_.fail(
          fmt::format("the atoms could be of style `{0}` or `{1}`\nhelp: write `Atoms # {0}` here, or style = \"{0}\" "
                      "under [input]",
                      left[0]->name, left[1]->name));
    }
    return *left[0];
  }

  void read_atoms() {
    const AtomStyle& style = choose_style();
    Roster roster(frame_);
    for (const std::string& name : style.columns) frame_.columns.push_back(new_column(name));
    for_rows(lines_, "atoms", counts_["atoms"], [&](const text::Fields& fields) {
      const std::size_t first = style.columns.size() + 1;
      if (!style.fits(fields.size())) {
        expect_fields(lines_, fields, first + 3, fmt::format("without image flags, an atom of style `{}`", style.name));
      }
      const std::string type = std::to_string(type_number("atom", fields[style.type_field()]));
      roster.add(lines_, fields[0], type);
      row_of_.emplace(frame_.ids.back(), frame_.count() - 1);
      for (std::size_t at = 1; at < first; ++at) {
        if (at != style.type_field()) finite_number(lines_, fields[at], "the " + style.columns[at - 1]);
        add_cell(frame_.columns[at - 1], lines_, at == style.type_field() ? type : fields[at]);
      }
      std::array<double, 3> images = {};
      for (std::size_t axis = 0; axis < 3; ++axis) {
        frame_.positions.push_back(finite_number(lines_, fields[first + axis], "a coordinate"));
        if (fields.size() > first + 3) {
          images[axis] = static_cast<double>(whole_number(lines_, fields[first + 3 + axis], "an image flag"));
        }
      }
      add_edges(frame_, frame_.count() - 1, images);
    });
    is_sphere_ = style.name == "sphere";
  }

  std::size_t row_of(std::string_view field) const {
    if (!sections_.contains("atoms")) lines_.fail("this section must come after `Atoms`");
    const auto found = row_of_.find(whole_number(lines_, field, "an atom's id"));
    if (found == row_of_.end()) lines_.fail(fmt::format("there is no atom with the id {}", field), field);
    return found->second;
  }

  void read_velocities() {
    std::array<Vector, 2> values = {Vector(3 * frame_.count()), Vector(3 * frame_.count())};
    std::vector<bool> seen(frame_.count());
    for_rows(lines_, "velocities", counts_["atoms"], [&](const text::Fields& fields) {
      const std::size_t row = row_of(fields[0]);
      expect_fields(lines_, fields, is_sphere_ ? 7 : 4, "a velocity with its id");
      if (seen[row]) lines_.fail(fmt::format("the id {} is repeated", fields[0]));
      seen[row] = true;
      for (std::size_t at = 0; at + 1 < fields.size(); ++at) {
        values[at / 3][3 * row + at % 3] = finite_number(lines_, fields[at + 1], "a velocity");
      }
    });
    frame_.columns.push_back(real_column("velocity", values[0], 3));
    if (is_sphere_) frame_.columns.push_back(real_column("omega", values[1], 3));
  }

  void read_groups(const GroupKind& kind, GroupList& list) {
    std::map<std::int64_t, int> label_of;
    for_rows(lines_, kind.plural, counts_[kind.plural], [&](const text::Fields& fields) {
      expect_fields(lines_, fields, kind.size + 2, fmt::format("with its number and type, each {}", kind.singular));
      const std::int64_t type = type_number(kind.singular, fields[1]);
      if (label_of.emplace(type, list.labels.size()).second) {
        list.labels.push_back({type, type_names_[kind.singular][type]});
      }
      list.types.push_back(label_of[type]);
      for (int member = 0; member < kind.size; ++member) {
        const std::int64_t id = frame_.ids[row_of(fields[member + 2])];
        if (std::find(list.members.end() - member, list.members.end(), id) != list.members.end()) {
          lines_.fail(fmt::format("the atom {} stands twice here", id));
        }
        list.members.push_back(id);
      }
    });
  }

  void add_masses() {
    for (Label& label : frame_.labels) label.name = type_names_["atom"][label.number.value_or(0)];
    Vector masses;
    Vector radii;
    for (std::size_t row = 0; row < frame_.count() && (is_sphere_ || !masses_.empty()); ++row) {
      if (is_sphere_) radii.push_back(frame_.columns[1].real(row) / 2);
      // A sphere of no size has its mass where the density would be.
      masses.push_back(!is_sphere_ ? masses_[frame_.labels[frame_.types[row]].number.value_or(0)]
                                   : frame_.columns[2].real(row) *
                                         (radii.back() > 0 ? 4 * std::numbers::pi / 3 * std::pow(radii.back(), 3) : 1));
    }
    if (!masses.empty()) frame_.columns.push_back(real_column("mass", masses));
    if (is_sphere_) frame_.columns.push_back(real_column("radius", radii));
  }

  inline static const std::set<std::string> plain_counts = {"atoms",     "bonds",      "angles", "dihedrals",
                                                            "impropers", "ellipsoids", "lines",  "triangles",
                                                            "bodies",    "crossterms", "cmap"};

  std::filesystem::path path_;
  text::Lines lines_;
  std::string style_name_;
  Frame frame_;
  int bounded_axes_ = 0;
  bool is_sphere_ = false;
  std::map<std::string, std::int64_t> counts_;
  std::set<std::string> sections_;
  std::map<std::string, std::map<std::int64_t, std::string>> type_names_;  ///< Of "atom", "bond" and so on.
  std::map<std::string, std::map<std::string, std::int64_t>> type_numbers_;
  std::map<std::int64_t, double> masses_;
  std::unordered_map<std::int64_t, std::size_t> row_of_;
};

}  // namespace

Frame read_lammps_data(const std::filesystem::path& path, const ReadOptions& options) {
  return DataReader(path, options).run();
}

}  // namespace pdsl::formats
