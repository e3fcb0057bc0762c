#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numbers>
#include <utility>

#include "host/formats/formats.hpp"
#include "host/formats/lammps_styles.hpp"
#include "host/formats/properties.hpp"
#include "host/formats/reading.hpp"
#include "host/text/output_file.hpp"

namespace pdsl::formats {
namespace {

/// LAMMPS drops an atom that is outside the box on an open axis, so such an axis grows to hold them all.
Cell enclosing_cell(const Frame& frame) {
  Cell cell = cell_in_3d(frame);
  const Matrix duals = runtime::duals_of(cell.edges);
  for (int edge = 0; edge < 3; ++edge) {
    double least = 0;
    double most = 1;
    for (std::size_t first = 0; first < frame.positions.size() && !cell.periodic[edge]; first += 3) {
      double cells = 0;
      for (int axis = 0; axis < 3; ++axis) {
        cells += (frame.positions[first + axis] - cell.origin[axis]) * duals[edge][axis];
      }
      least = std::min(least, std::floor(cells));
      most = std::max(most, std::floor(cells) + 1);
    }
    for (const abi::Word bound : frame.ranks->concatenate({abi::word(least), abi::word(most)})) {
      least = std::min(least, abi::real(bound));
      most = std::max(most, abi::real(bound));
    }
    for (int axis = 0; axis < 3; ++axis) {
      cell.origin[axis] += least * cell.edges[edge][axis];
      cell.edges[edge][axis] *= most - least;
    }
  }
  return cell;
}

std::string box_lines(const Cell& cell) {
  const bool is_general = !is_triangular(cell.edges);
  std::string text;
  for (int axis = 0; axis < 3; ++axis) {
    text += is_general ? fmt::format("{} {}vec\n", fmt::join(cell.edges[axis], " "), "abc"[axis])
                       : fmt::format("{0} {1} {2}lo {2}hi\n", cell.origin[axis],
                                     cell.origin[axis] + cell.edges[axis][axis], "xyz"[axis]);
  }
  const Vector tilts = {cell.edges[1][0], cell.edges[2][0], cell.edges[2][1]};
  if (is_general) return text + fmt::format("{} abc origin\n", fmt::join(cell.origin, " "));
  return tilts == Vector(3) ? text : text + fmt::format("{} xy xz yz\n", fmt::join(tilts, " "));
}

std::string capitalised(std::string word) {
  word[0] = static_cast<char>(word[0] - 'a' + 'A');
  return word;
}

/// The types of atoms, or of one kind of group, as LAMMPS numbers them: from 1, with no gaps.
class NumberedTypes {
 public:
  NumberedTypes(const Typed& typed, std::string of, std::int64_t shift)
      : typed_(typed), of_(std::move(of)), shift_(shift) {
    constexpr std::int64_t most = 1'000'000;  // Each takes a line of the file.
    for (const Label& label : typed.labels) {
      if (label.number > most - shift || shift > most) {
        throw UserError(
            fmt::format("a LAMMPS data file counts its types from 1, and the type {} would make "
                        "more than {} of them",
                        label.number.value(), most));
      }
      labels_.resize(std::max<std::size_t>(labels_.size(), label.number.value() + shift));
      labels_[label.number.value() + shift - 1] = label;
    }
  }

  std::size_t count() const { return labels_.size(); }
  const Label& label(std::size_t number) const { return labels_[number - 1]; }
  std::int64_t number_of(std::size_t row) const { return typed_.labels[typed_.types[row]].number.value() + shift_; }

  /// Gives the header's line. Its comment keeps the names in a way that every version of LAMMPS passes over.
  std::string header_line() const {
    std::string line = fmt::format("{} {} types", count(), of_);
    if (std::ranges::all_of(labels_, &std::string::empty, &Label::name)) return line + "\n";
    line += " # names:";
    for (std::size_t number = 1; number <= count(); ++number) line += " " + word(number);
    return line + "\n";
  }

  /// LAMMPS takes labels only if each type has one of its own.
  std::string label_section() const {
    std::string text = fmt::format("\n{} Type Labels\n\n", capitalised(of_));
    std::set<std::string> names;
    for (std::size_t number = 1; number <= count(); ++number) {
      if (label(number).name.empty() || !names.insert(word(number)).second) return "";
      text += fmt::format("{} {}\n", number, word(number));
    }
    return count() > 0 ? text : "";
  }

 private:
  std::string word(std::size_t number) const {
    return label(number).name.empty() ? std::to_string(number) : label(number).word();
  }

  const Typed& typed_;
  std::string of_;
  std::int64_t shift_;
  std::vector<Label> labels_;
};

/// A frame as a data file, in the plainest style that holds its properties. Making and writing it are collective.
class DataFile {
 public:
  explicit DataFile(const Frame& frame)
      : frame_(frame),
        ranks_(*frame.ranks),
        atom_count_(frame.total_count()),
        id_shift_(shift_to_one(frame.least_id)),
        atom_types_(frame, "atom", shift_to_one(frame.least_type)) {
    for (std::size_t kind = 0; kind < group_kinds.size(); ++kind) {
      group_types_.emplace_back(frame.groups[kind], group_kinds[kind].singular, 0);
      group_counts_[kind] = ranks_.sum(std::ssize(frame.groups[kind].types));
    }
    gather_properties();
    find_masses_by_type();
    choose_style();
    if (style_.has("density")) add_densities();
  }

  void write(text::OutputFile& file) const {
    std::string text = header();
    if (frame_.has_label_sections) {
      text += atom_types_.label_section();
      for (std::size_t kind = 0; kind < group_kinds.size(); ++kind) {
        if (group_counts_[kind] > 0) text += group_types_[kind].label_section();
      }
    }
    if (style_.name != "sphere" && style_.name != "ellipsoid") append_masses(text);
    file.append_text(on_first_rank(text));
    if (atom_count_ == 0) return;
    write_atoms(file);
    write_ellipsoids(file);
    write_velocities(file);
    for (std::size_t kind = 0; kind < group_kinds.size(); ++kind) write_groups(file, kind);
  }

 private:
  std::string on_first_rank(const std::string& text) const { return ranks_.is_first() ? text : ""; }

  bool has(const std::string& property) const { return properties_.contains(property); }

  void gather_properties() {
    const auto keep = [&](const std::optional<Column>& column) {
      if (column) properties_.emplace(column->name, *column);
    };
    for (const char* name : {"molecule", "mass", "density"}) keep(gather_property(frame_, name, {1}));
    for (const char* name : {"charge", "rho", "esph", "cv"}) keep(gather_property(frame_, name, {0}));
    for (const char* name : {"omega", "angmom", "shape"}) keep(gather_property(frame_, name, Vector(3)));
    for (const char* name : {"velocity", "mu"}) keep(gather_vector(frame_, name));
    keep(gather_property(frame_, "orientation", {1, 0, 0, 0}));
    keep(gather_diameter(frame_, 0));
    // In the plane a spin is one number, about z.
    if (const std::optional<Column> spin = gather_property(frame_, "omega", {0}); spin && frame_.dimension == 2) {
      Vector vectors(3 * frame_.count());
      for (std::size_t particle = 0; particle < frame_.count(); ++particle) {
        vectors[3 * particle + 2] = spin->real(particle);
      }
      keep(real_column("omega", vectors, 3));
    }
  }

  void note_mass(std::int64_t type, double mass) {
    const double of_type = masses_.emplace(type, mass).first->second;
    masses_differ_ = masses_differ_ || of_type != mass;
  }

  void find_masses_by_type() {
    for (std::size_t particle = 0; has("mass") && particle < frame_.count(); ++particle) {
      const Column& mass = properties_.at("mass");
      if (mass.has(particle)) note_mass(atom_types_.number_of(particle), mass.real(particle));
    }
    abi::Words own;
    for (const auto& [type, mass] : std::exchange(masses_, {})) {
      own.insert(own.end(), {static_cast<abi::Word>(type), abi::word(mass)});
    }
    const abi::Words all = ranks_.concatenate(own);
    for (std::size_t at = 0; at < all.size(); at += 2) note_mass(abi::integer(all[at]), abi::real(all[at + 1]));
    masses_differ_ = ranks_.any(masses_differ_);
  }

  void choose_style() {
    const bool has_groups = std::ranges::max(group_counts_) > 0;
    std::vector<std::string> parts;
    if (has_groups || has("molecule")) {
      parts.emplace_back(has("charge") ? "full" : "molecular");
    } else if (has("charge") && !has("mu")) {
      parts.emplace_back("charge");
    }
    const bool are_ellipsoids = has("shape") && has("orientation");
    const bool are_spheres = has("diameter") || has("omega");
    if (masses_differ_ && !are_ellipsoids && !are_spheres && (has_groups || has("charge"))) {
      throw UserError(
          "a LAMMPS data file with charges or bonds has one mass for each type, and these masses differ\n"
          "help: give the particles a quantity `type: i64`, or leave the mass out of `quantities`");
    }
    if (are_ellipsoids) {
      parts.emplace_back("ellipsoid");
    } else if (are_spheres || masses_differ_) {
      parts.emplace_back("sphere");
    }
    if (has("mu")) parts.emplace_back("dipole");
    if (has("rho") && has("esph") && has("cv")) parts.emplace_back("sph");
    if (parts.empty()) parts.emplace_back("atomic");
    style_ = atom_style_named(parts.size() == 1 ? parts[0] : fmt::format("hybrid {}", fmt::join(parts, " ")));
  }

  /// Gives the product of a particle's three diameters, which is zero for a point.
  double cubed_size(std::size_t particle) const {
    if (style_.has("ellipsoidflag")) {
      const Column& shape = properties_.at("shape");
      return shape.real(3 * particle) * shape.real(3 * particle + 1) * shape.real(3 * particle + 2);
    }
    return has("diameter") ? std::pow(properties_.at("diameter").real(particle), 3) : 0;
  }

  bool is_ellipsoid(std::size_t particle) const { return style_.has("ellipsoidflag") && cubed_size(particle) > 0; }

  /// A point has its mass where the density would be.
  void add_densities() {
    if (has("density") && !has("mass")) return;
    Vector densities;
    for (std::size_t particle = 0; particle < frame_.count(); ++particle) {
      const double mass = has("mass") ? properties_.at("mass").real(particle) : 1;
      densities.push_back(cubed_size(particle) > 0 ? mass / (std::numbers::pi / 6 * cubed_size(particle)) : mass);
    }
    properties_.insert_or_assign("density", real_column("density", densities));
  }

  std::int64_t count_ellipsoids() const {
    std::int64_t count = 0;
    for (std::size_t particle = 0; particle < frame_.count(); ++particle) count += is_ellipsoid(particle) ? 1 : 0;
    return ranks_.sum(count);
  }

  std::string header() const {
    std::string text = fmt::format("LAMMPS data file written by pdslc, timestep = {}, seed = {}\n\n{} atoms\n{}",
                                   frame_.step, frame_.seed.value_or(0), atom_count_, atom_types_.header_line());
    for (std::size_t kind = 0; kind < group_kinds.size(); ++kind) {
      const std::int64_t count = group_counts_[kind];
      if (count > 0) {
        text += fmt::format("{} {}\n{}", count, group_kinds[kind].plural, group_types_[kind].header_line());
      }
    }
    if (const std::int64_t count = count_ellipsoids(); count > 0) text += fmt::format("{} ellipsoids\n", count);
    return text + "\n" + box_lines(enclosing_cell(frame_));
  }

  /// LAMMPS needs a mass for each type. Where the particles give none it is the input's, or else 1.
  void append_masses(std::string& text) const {
    text += "\nMasses\n\n";
    for (std::int64_t number = 1; number <= static_cast<std::int64_t>(atom_types_.count()); ++number) {
      const Label& label = atom_types_.label(number);
      text += fmt::format("{} {}", number, masses_.contains(number) ? masses_.at(number) : label.mass.value_or(1));
      text += label.name.empty() ? "\n" : " # " + label.word() + "\n";
    }
  }

  /// A property that the style has and the particles lack is zero.
  void append_property(std::string& text, const AtomStyle::Field& field, std::size_t particle) const {
    if (has(field.name)) return append_values(text, properties_.at(field.name), particle);
    for (int element = 0; element < field.size; ++element) text += " 0";
  }

  void write_atoms(text::OutputFile& file) const {
    std::string text = on_first_rank(fmt::format("\nAtoms # {}\n\n", style_.name));
    const auto out = std::back_inserter(text);
    const Wrapped wrapped = wrap_positions(frame_);
    for (std::size_t particle = 0; particle < frame_.count(); ++particle) {
      for (const AtomStyle::Field& field : style_.fields) {
        if (field.name == "id") {
          fmt::format_to(out, "{}", frame_.ids[particle] + id_shift_);
        } else if (field.name == "type") {
          fmt::format_to(out, " {}", atom_types_.number_of(particle));
        } else if (field.name == "x" || field.name == "y" || field.name == "z") {
          fmt::format_to(out, " {}", wrapped.positions[3 * particle + field.name[0] - 'x']);
        } else if (field.name == "molecule") {
          fmt::format_to(out, " {:.0f}", has("molecule") ? properties_.at("molecule").real(particle) : 1);
        } else if (field.name == "ellipsoidflag") {
          text += is_ellipsoid(particle) ? " 1" : " 0";
        } else {
          append_property(text, field, particle);
        }
      }
      fmt::format_to(out, " {}\n", fmt::join(std::span(wrapped.images).subspan(3 * particle, 3), " "));
    }
    file.append_text(text);
  }

  void append_row_by_id(std::string& text, const AtomStyle::Fields& fields, std::size_t particle) const {
    text += std::to_string(frame_.ids[particle] + id_shift_);
    for (const AtomStyle::Field& field : fields) append_property(text, field, particle);
    text += '\n';
  }

  void write_ellipsoids(text::OutputFile& file) const {
    if (count_ellipsoids() == 0) return;
    std::string text = on_first_rank("\nEllipsoids\n\n");
    for (std::size_t particle = 0; particle < frame_.count(); ++particle) {
      if (is_ellipsoid(particle)) append_row_by_id(text, {{"shape", 3}, {"orientation", 4}}, particle);
    }
    file.append_text(text);
  }

  void write_velocities(text::OutputFile& file) const {
    AtomStyle::Fields fields = {{"velocity", 3}};
    fields.insert(fields.end(), style_.velocity_fields.begin(), style_.velocity_fields.end());
    if (std::ranges::none_of(fields, [&](const AtomStyle::Field& field) { return has(field.name); })) return;
    std::string text = on_first_rank("\nVelocities\n\n");
    for (std::size_t particle = 0; particle < frame_.count(); ++particle) append_row_by_id(text, fields, particle);
    file.append_text(text);
  }

  void write_groups(text::OutputFile& file, std::size_t kind) const {
    if (group_counts_[kind] == 0) return;
    const GroupList& list = frame_.groups[kind];
    const std::size_t size = group_kinds[kind].size;
    const std::size_t groups_before = ranks_.sum_before(std::ssize(list.types));
    std::string text = on_first_rank(fmt::format("\n{}\n\n", capitalised(group_kinds[kind].plural)));
    for (std::size_t group = 0; group < list.types.size(); ++group) {
      text += fmt::format("{} {}", groups_before + group + 1, group_types_[kind].number_of(group));
      for (const std::int64_t id : std::span(list.members).subspan(group * size, size)) {
        text += fmt::format(" {}", id + id_shift_);
      }
      text += '\n';
    }
    file.append_text(text);
  }

  const Frame& frame_;
  runtime::Ranks& ranks_;
  std::int64_t atom_count_;
  std::array<std::int64_t, group_kinds.size()> group_counts_ = {};
  std::int64_t id_shift_;
  NumberedTypes atom_types_;
  std::vector<NumberedTypes> group_types_;
  std::map<std::string, Column> properties_;
  std::map<std::int64_t, double> masses_;  ///< The keys are the numbers of the types.
  bool masses_differ_ = false;             ///< This is set if some type has particles of different masses.
  AtomStyle style_;
};

}  // namespace

void check_lammps_data(const Frame& frame) { const DataFile file(frame); }

void write_lammps_data(const Frame& frame, const std::filesystem::path& path) {
  // LAMMPS refuses to read a box that is tilted by more than half an edge.
  const Cell cell = with_least_tilt(frame.cell.value());
  std::optional<Frame> upright;
  if (cell.edges != frame.cell->edges) upright.emplace(frame).cell = cell;
  const DataFile data(upright ? *upright : frame);
  text::replace_file(path, *frame.ranks, [&](text::OutputFile& file) { data.write(file); });
}

}  // namespace pdsl::formats
