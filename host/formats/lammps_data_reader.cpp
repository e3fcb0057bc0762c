// Reads the sections of a LAMMPS data file.

#include <fmt/format.h>

#include <algorithm>
#include <numbers>
#include <unordered_map>

#include "host/formats/lammps_style_choice.hpp"
#include "runtime-core/abi/helpers.hpp"

namespace pdsl::formats {
namespace {

/// The types of atoms, or of one kind of group, which a file may give by number or by label.
class TypeTable {
 public:
  TypeTable(const DataOutline& outline, const std::string& of) : of_(of), count_(outline.count(of + " types")) {
    // Types that nothing has are kept too, unless the header claims more than any force field has.
    constexpr std::int64_t most_kept = 100'000;
    for (std::int64_t number = 1; number <= count_ && count_ <= most_kept; ++number) index_of(number);
    const auto names = outline.type_names.find(of + " types");
    for (std::size_t at = 0; names != outline.type_names.end() && at < names->second.size(); ++at) {
      suggest_name(index_of(static_cast<std::int64_t>(at) + 1), names->second[at]);
    }
  }

  bool contains(std::string_view field) const { return find_number(field).has_value(); }

  /// Gives the index among `labels` of the type that a field names.
  int index_of(const text::Lines& lines, std::string_view field) {
    const std::optional<std::int64_t> number = find_number(field);
    if (!number) {
      lines.fail(fmt::format("`{}` is not one of the {} {} types of the header", text::printable(field), count_, of_),
                 field);
    }
    return index_of(*number);
  }

  void define_label(int index, std::string_view name) {
    labels[index].name = name;
    numbers_[std::string(name)] = labels[index].number.value();
  }

  /// Takes a name from a comment. A number there is no name, and must not hide the type that has that number.
  void suggest_name(int index, std::string_view name) {
    if (labels[index].name.empty() && !text::to_real(name)) labels[index].name = name;
  }

  std::int64_t count() const { return count_; }

  std::vector<Label> labels;

 private:
  std::optional<std::int64_t> find_number(std::string_view field) const {
    const std::optional<std::int64_t> number = text::to_integer(field);
    if (number) return *number >= 1 && *number <= count_ ? number : std::nullopt;
    const auto found = numbers_.find(field);
    return found == numbers_.end() ? std::nullopt : std::optional(found->second);
  }

  int index_of(std::int64_t number) {
    const auto [entry, is_new] = indices_.try_emplace(number, labels.size());
    if (is_new) labels.push_back({number, ""});
    return entry->second;
  }

  std::string of_;
  std::int64_t count_;
  std::map<std::int64_t, int> indices_;
  std::map<std::string, std::int64_t, std::less<>> numbers_;
};

class DataReader {
 public:
  using Section = DataOutline::Section;

  DataReader(const std::filesystem::path& path, const ReadOptions& options)
      : path_(path), options_(options), outline_(path), lines_(path), atom_types_(outline_, "atom") {
    resolve_frame(path, options.frame, 1);
    for (const GroupKind& kind : group_kinds) group_types_.emplace_back(outline_, kind.singular);
    frame_.ranks = options.ranks;
    frame_.cell = outline_.cell;
    frame_.left_out = outline_.left_out;
  }

  Frame run() {
    read_title();
    read_sections();
    warn_if_cut_short(lines_, frame_);
    frame_.labels = atom_types_.labels;
    for (std::size_t kind = 0; kind < group_kinds.size(); ++kind) {
      frame_.groups[kind].labels = group_types_[kind].labels;
    }
    number_the_types(frame_);
    add_masses();
    for (Column& column : frame_.columns) {
      if (choice_.doubts.contains(column.name)) column.problem = choice_.doubts.at(column.name);
    }
    return std::move(frame_);
  }

 private:
  std::function<bool(std::string_view)> test_for_types() const {
    return [this](std::string_view field) { return atom_types_.contains(field); };
  }

  /// Our own title ends in `timestep = 100, seed = 7`.
  void read_title() {
    frame_.may_be_ours = outline_.title.find("written by pdslc") != std::string::npos;
    const text::Fields words = text::split(outline_.title);
    for (std::size_t at = 0; frame_.may_be_ours && at + 2 < words.size(); ++at) {
      const std::string value(words[at + 2]);
      if (words[at] == "timestep") frame_.step = std::strtoll(value.c_str(), nullptr, 10);
      if (words[at] == "seed") frame_.seed = std::strtoull(value.c_str(), nullptr, 10);
    }
  }

  void for_rows(const Section& section, std::int64_t count, const std::function<void(const text::Fields&)>& visit) {
    if (section.starts_at_once && section.rows == count + 1) {
      frame_.left_out.push_back(
          fmt::format("the line under `{}`, which LAMMPS skips too", text::printable(section.title)));
    }
    outline_.for_rows(lines_, section, count, visit);
  }

  void read_sections() {
    try {
      for (const Section& section : outline_.sections) read_section(section);
    } catch (const LocatedError& fault) {
      const std::string message = fault.what();
      if (message.find("style") != std::string::npos) throw;
      throw LocatedError(message + note_on_atom_style(path_, outline_, options_, test_for_types()));
    }
  }

  void read_section(const Section& section) {
    if (section.key == "atoms") return read_atoms(section);
    if (section.key == "velocities") return read_velocities(section);
    if (section.key == "masses") return read_masses(section);
    if (section.key == "ellipsoids") return read_ellipsoids(section);
    if (section.key == "atom type labels") return read_labels(section, atom_types_);
    if (section.key == "pair coeffs") return read_coefficients(section, atom_types_, frame_.coefficients);
    for (std::size_t kind = 0; kind < group_kinds.size(); ++kind) {
      if (section.key == group_kinds[kind].singular + std::string(" coeffs")) {
        return read_coefficients(section, group_types_[kind], frame_.groups[kind].coefficients);
      }
      if (section.key == group_kinds[kind].plural) return read_groups(section, kind);
      if (section.key == group_kinds[kind].singular + std::string(" type labels")) {
        return read_labels(section, group_types_[kind]);
      }
    }
    if (read_property_of_a_fix(section)) return;
    frame_.left_out.push_back(fmt::format("the section `{}`", text::printable(section.title)));
  }

  void read_labels(const Section& section, TypeTable& types) {
    frame_.has_label_sections = true;
    for_rows(section, types.count(), [&](const text::Fields& fields) {
      expect_fields(lines_, fields, 2, "a type label");
      types.define_label(types.index_of(lines_, fields[0]), fields[1]);
    });
  }

  /// The section counts as left out until a run takes it, and only then do its faults matter.
  void read_coefficients(const Section& section, TypeTable& types, Coefficients& into) {
    into = {text::printable(section.title), section.line};
    frame_.left_out.push_back(into.as_left_out());
    const bool has_spare_row = section.starts_at_once && section.rows == types.count() + 1;
    try {
      outline_.for_rows(lines_, section, section.rows - (has_spare_row ? 1 : 0), [&](const text::Fields& fields) {
        const Coefficients::Row row{{fields.begin() + 1, fields.end()}, lines_.number()};
        if (!into.rows.emplace(types.index_of(lines_, fields[0]), row).second) {
          lines_.fail("this type has coefficients already", fields[0]);
        }
      });
    } catch (const LocatedError& fault) {
      into.problem = fault.what();
    }
  }

  void read_masses(const Section& section) {
    for_rows(section, atom_types_.count(), [&](const text::Fields& fields) {
      expect_fields(lines_, fields, 2, "a mass");
      const int type = atom_types_.index_of(lines_, fields[0]);
      if (atom_types_.labels[type].mass) lines_.fail("this type has a mass already");
      atom_types_.labels[type].mass = finite_number(lines_, fields[1], "a mass");
      const text::Fields comment = comment_of(lines_.line());
      if (comment.size() == 1) atom_types_.suggest_name(type, comment[0]);
    });
  }

  /// Adds a column for each of a style's fields that says something more than which atom is where. Gives for each
  /// place on a line the column that it goes to, or -1.
  std::vector<int> add_style_columns(const AtomStyle& style) {
    const std::set<std::string> own = {"id", "type", "x", "y", "z", "_"};
    std::vector<int> columns;
    for (const AtomStyle::Field& field : style.fields) {
      columns.insert(columns.end(), field.size,
                     own.contains(field.name) ? -1 : static_cast<int>(frame_.columns.size()));
      if (!own.contains(field.name)) frame_.columns.push_back(new_column(field.name, field.size));
    }
    return columns;
  }

  void read_atoms(const Section& section) {
    choice_ = choose_atom_style(path_, outline_, options_, test_for_types());
    if (!choice_.warning.empty()) frame_.warnings.push_back(choice_.warning);
    const AtomStyle& style = choice_.style;
    const std::vector<int> columns = add_style_columns(style);
    const std::size_t id = style.place_of("id").value();
    const std::size_t type = style.place_of("type").value();
    const std::array position = {style.place_of("x").value(), style.place_of("y").value(), style.place_of("z").value()};
    Vector image_flags;
    for_rows(section, outline_.count("atoms"), [&](const text::Fields& fields) {
      if (!style.fits(fields.size())) {
        expect_fields(lines_, fields, columns.size(),
                      fmt::format("without image flags, an atom of style `{}`", text::printable(style.name, 100)));
      }
      add_id(fields[id]);
      frame_.types.push_back(atom_types_.index_of(lines_, fields[type]));
      for (std::size_t place = 0; place < columns.size(); ++place) {
        if (columns[place] < 0) continue;
        Column& column = frame_.columns[columns[place]];
        finite_number(lines_, fields[place], "the " + column.name);
        add_cell(column, lines_, fields[place]);
      }
      const bool has_flags = fields.size() > columns.size();
      for (std::size_t axis = 0; axis < 3; ++axis) {
        frame_.positions.push_back(finite_number(lines_, fields[position[axis]], "a coordinate"));
        const std::int64_t flag = has_flags ? whole_number(lines_, fields[columns.size() + axis], "an image flag") : 0;
        image_flags.push_back(static_cast<double>(flag));
      }
      keep_last_if_at_home(frame_);
      image_flags.resize(3 * frame_.count());
    });
    has_atoms_ = true;
    if (frame_.cell) apply_image_flags(frame_, image_flags, options_, lines_.name());
  }

  /// A file may give every atom the id 0. They then have none, and get their row numbers.
  void add_id(std::string_view field) {
    const std::int64_t id = whole_number(lines_, field, "an id");
    if (atom_count_ == 0) first_id_ = id;
    if (atom_count_ == 1 && id == 0 && first_id_ == 0) has_ids_ = false;
    if (!has_ids_ && id != 0) lines_.fail("the id 0 is repeated before this line, so all ids must be 0", field);
    if (has_ids_ && runtime::is_at_home(id, *frame_.ranks) && !rows_.emplace(id, frame_.count()).second) {
      lines_.fail(fmt::format("the id {} is repeated: line {} has it too", id, frame_.lines[rows_.at(id)]), field);
    }
    frame_.ids.push_back(has_ids_ ? id : atom_count_);
    frame_.lines.push_back(lines_.number());
    ++atom_count_;
  }

  /// Reads an id that must be an atom's. It is for the atom's own rank to find out if it is not.
  std::int64_t known_id(std::string_view field) const {
    if (!has_atoms_) lines_.fail("this section must come after `Atoms`");
    if (!has_ids_) lines_.fail("this section needs the atoms' ids, and they are all 0");
    const std::int64_t id = whole_number(lines_, field, "an atom's id");
    if (runtime::is_at_home(id, *frame_.ranks) && !rows_.contains(id)) {
      lines_.fail(fmt::format("there is no atom with the id {}", field), field);
    }
    return id;
  }

  /// Adds a column for each field, from rows that start with an atom's id. Atoms with no row get `otherwise`.
  void read_rows_by_id(const Section& section, std::int64_t count, const AtomStyle::Fields& fields,
                       const Vector& otherwise) {
    const std::size_t width = AtomStyle::width_of(fields);
    const std::string what = fmt::format("with its id, a line of `{}`", text::printable(section.title));
    Matrix values(frame_.count());
    for_rows(section, count, [&](const text::Fields& row) {
      const std::int64_t id = known_id(row[0]);
      if (!runtime::is_at_home(id, *frame_.ranks)) return;
      Vector& own = values[rows_.at(id)];
      expect_fields(lines_, row, 1 + width, what);
      if (!own.empty()) lines_.fail(fmt::format("the id {} is repeated", row[0]));
      for (std::size_t at = 1; at < row.size(); ++at) own.push_back(finite_number(lines_, row[at], "this value"));
    });
    frame_.ranks->meet();  // An atom may lack its line because that has a fault, which another rank has found.
    std::size_t first = 0;
    for (const AtomStyle::Field& field : fields) {
      Vector column;
      for (const Vector& own : values) {
        std::copy_n((own.empty() ? otherwise : own).begin() + static_cast<int>(first), field.size,
                    std::back_inserter(column));
      }
      if (field.name != "_") frame_.columns.push_back(real_column(field.name, column, field.size));
      first += field.size;
    }
  }

  void read_velocities(const Section& section) {
    AtomStyle::Fields fields = {{"velocity", 3}};
    const AtomStyle::Fields& more = choice_.style.velocity_fields;
    const int beyond = static_cast<int>(section.width) - 4;
    if (beyond == static_cast<int>(AtomStyle::width_of(more)) || choice_.style.standing == AtomStyle::Standing::usual) {
      fields.insert(fields.end(), more.begin(), more.end());
    } else if (beyond > 0) {
      fields.push_back({"_", beyond});
      frame_.left_out.emplace_back("what follows each velocity");
    }
    read_rows_by_id(section, outline_.count("atoms"), fields, {});
  }

  /// A shape is three diameters. Other atoms are points.
  void read_ellipsoids(const Section& section) {
    read_rows_by_id(section, outline_.count("ellipsoids"), {{"shape", 3}, {"orientation", 4}}, {0, 0, 0, 1, 0, 0, 0});
    Column& orientation = frame_.columns.back();
    for (std::size_t first = 0; first < orientation.values.size(); first += 4) {
      double square = 0;
      for (std::size_t at = first; at < first + 4; ++at) square += std::pow(orientation.real(at), 2);
      // LAMMPS normalises a quaternion too. One that is off by rounding alone keeps its bits.
      if (square == 0 || std::abs(square - 1) < 1e-14) continue;
      for (std::size_t at = first; at < first + 4; ++at) {
        orientation.values[at] = abi::word(orientation.real(at) / std::sqrt(square));
      }
    }
    shape_column_ = frame_.columns.size() - 2;
    frame_.columns[shape_column_].stands_for = {"ellipsoidflag"};
  }

  /// A section of `fix property/atom` has an id and some numbers for each atom. They become a column of its name.
  bool read_property_of_a_fix(const Section& section) {
    const std::set<std::string> of_lammps = {"lines", "triangles", "bodies", "cmap"};
    if (section.key.ends_with(" coeffs") || of_lammps.contains(section.key)) return false;
    if (section.rows != atom_count_ || section.width < 2) return false;
    const AtomStyle::Fields fields = {{section.title, static_cast<int>(section.width) - 1}};
    const std::size_t columns_before = frame_.columns.size();
    try {
      frame_.ranks->together([&] { read_rows_by_id(section, section.rows, fields, {}); });
    } catch (const LocatedError&) {
      frame_.columns.resize(columns_before);
      return false;  // It is some other fix's.
    }
    return true;
  }

  void read_groups(const Section& section, std::size_t index) {
    const GroupKind& kind = group_kinds[index];
    GroupList& list = frame_.groups[index];
    const std::string what = fmt::format("with its number and type, each {}", kind.singular);
    const runtime::Block own = runtime::own_block(outline_.count(kind.plural), *frame_.ranks);
    std::int64_t group = 0;
    std::vector<std::int64_t> members;
    for_rows(section, outline_.count(kind.plural), [&](const text::Fields& fields) {
      expect_fields(lines_, fields, kind.size + 2, what);
      const int type = group_types_[index].index_of(lines_, fields[1]);
      members.clear();
      for (const std::string_view field : std::span(fields).subspan(2)) {
        const std::int64_t id = known_id(field);
        if (contains(members, id)) lines_.fail(fmt::format("the atom {} stands twice here", id));
        members.push_back(id);
      }
      if (!own.has(group++)) return;
      list.types.push_back(type);
      append(list.members, members);
    });
  }

  /// Gives the volume of a sphere or an ellipsoid, or 1 for a point, which has its mass where the density would be.
  double volume_of(std::size_t row) const {
    const Column* shape = outline_.find("ellipsoids") != nullptr ? &frame_.columns[shape_column_] : nullptr;
    const Column* diameter = choice_.style.has("diameter") ? frame_.find("diameter") : nullptr;
    double volume = 0;
    if (diameter != nullptr) volume = 4 * std::numbers::pi / 3 * std::pow(diameter->real(row) / 2, 3);
    if (shape != nullptr && shape->real(3 * row) > 0) {
      volume = std::numbers::pi / 6 * shape->real(3 * row) * shape->real(3 * row + 1) * shape->real(3 * row + 2);
    }
    return volume > 0 ? volume : 1;
  }

  void add_masses() {
    const AtomStyle& style = choice_.style;
    const bool has_volumes = (style.has("diameter") || style.has("ellipsoidflag")) && style.has("density");
    const bool has_masses_by_type = outline_.find("masses") != nullptr && !style.has_mass_for_each_atom();
    if (style.has("mass") || (!has_volumes && !has_masses_by_type)) return;
    const Column* density = frame_.find("density");
    Vector masses;
    for (std::size_t row = 0; row < frame_.count(); ++row) {
      masses.push_back(has_volumes ? density->real(row) * volume_of(row) : frame_.label_of(row).mass.value());
    }
    Column& mass =
        frame_.columns.emplace_back(has_volumes ? implied_column("mass", masses) : real_column("mass", masses));
    mass.stands_for = {"density"};
  }

  std::filesystem::path path_;
  ReadOptions options_;
  DataOutline outline_;
  text::Lines lines_;
  TypeTable atom_types_;
  std::vector<TypeTable> group_types_;
  StyleChoice choice_;
  Frame frame_;
  std::size_t shape_column_ = 0;
  std::int64_t atom_count_ = 0;
  std::int64_t first_id_ = 0;
  bool has_atoms_ = false;
  bool has_ids_ = true;
  std::unordered_map<std::int64_t, std::size_t> rows_;  ///< The keys are ids.
};

}  // namespace

Frame read_lammps_data(const std::filesystem::path& path, const ReadOptions& options) {
  return DataReader(path, options).run();
}

}  // namespace pdsl::formats
