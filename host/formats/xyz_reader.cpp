// XYZ and extended XYZ: a count, a comment line, and a line for each particle.

#include <fmt/format.h>

#include <algorithm>

#include "host/formats/elements.hpp"
#include "host/formats/properties.hpp"
#include "host/formats/reading.hpp"
#include "host/formats/xyz_comment.hpp"

namespace pdsl::formats {
namespace {

struct Property {
  std::string name;
  bool is_text;
  std::size_t first;
  int size;
};

std::vector<Property> properties_of(const text::Lines& lines, std::string_view value) {
  constexpr std::int64_t widest = 65536;
  text::Fields parts;
  for (std::size_t start = 0; start <= value.size(); start += parts.back().size() + 1) {
    parts.push_back(value.substr(start, value.find(':', start) - start));
  }
  if (parts.size() % 3 != 0) lines.fail("`Properties` must be triples of name:kind:count", value);
  std::vector<Property> properties;
  for (std::size_t at = 0, first = 0; at < parts.size(); at += 3, first += properties.back().size) {
    const std::string kind = text::lower(parts[at + 1]);
    const std::int64_t size = whole_number(lines, parts[at + 2], "the count of a property");
    if (kind.size() != 1 || kind.find_first_of("sril") != 0 || size < 1 || size > widest) {
      lines.fail("a property's kind is S, R, I or L, and its count from 1 to 65536", parts[at + 1]);
    }
    if (std::ranges::count(properties, parts[at], &Property::name) > 0) {
      lines.fail(fmt::format("`Properties` has `{}` twice", text::printable(parts[at])), parts[at]);
    }
    properties.push_back({std::string(parts[at]), kind == "s", first, static_cast<int>(size)});
  }
  return properties;
}

const Property* property_named(const std::vector<Property>& properties, std::initializer_list<const char*> names,
                               int size) {
  for (const char* name : names) {
    for (const Property& property : properties) {
      if (text::lower(property.name) == name && property.size == size) return &property;
    }
  }
  return nullptr;
}

/// Moves past the count and onto the comment line.
std::int64_t begin_frame(text::Lines& lines) {
  const text::Fields fields = text::split(lines.line());
  if (fields.size() > 2 || !text::to_real(fields[0])) {
    lines.fail("a frame must start with its number of particles; is the count of the frame before too low?");
  }
  const std::int64_t count = claimed_count(lines, fields[0], "the number of particles");
  lines.next();
  return count;
}

bool skip_xyz_frame(text::Lines& lines) {
  if (!lines.next_content()) return false;
  for (std::int64_t left = begin_frame(lines); left > 0 && lines.next_content();) --left;
  return true;
}

/// Gives the masses that ASE made its momenta with. It writes them only if they are not the elements' own.
std::optional<Column> masses_of_momenta(const text::Lines& lines, Frame& frame,
                                        const std::vector<std::string>& species) {
  if (const Column* masses = frame.find("masses")) {
    return masses->type.size() == 1 ? std::optional(*masses) : std::nullopt;
  }
  if (!frame.ranks->all(species.size() == frame.count() && std::ranges::all_of(species, is_element))) {
    return std::nullopt;
  }
  Vector masses;
  for (const std::string& symbol : species) masses.push_back(atomic_mass(symbol).value());
  frame.warnings.push_back(fmt::format(
      "{}: warning: the file has momenta and no masses, so its velocities are taken with each element's own mass",
      lines.name()));
  return frame.columns.emplace_back(implied_column("masses", masses));
}

/// Gives the first column of a property other than the one that ASE has for it, whether it has whole numbers or not.
const Column* own_column(const Frame& frame, std::string_view property) {
  for (const std::string& name : spellings_of(property)) {
    if (name != "masses" && frame.find(name) != nullptr) return frame.find(name);
  }
  return nullptr;
}

/// We write ASE's momenta and masses beside our own columns. Nothing is lost with them, unless ASE has changed them.
void pass_over_copies_for_ase(Frame& frame, const Column& velocities, const std::vector<std::string>& species) {
  const auto agree = [](double one, double other) { return std::abs(one - other) <= 1e-6 * (1 + std::abs(one)); };
  const Column* masses = frame.find("masses");
  const Column* own_masses = own_column(frame, "mass");
  const Column& momenta = *frame.find("momenta");
  const auto is_scalar = [](const Column* column) { return column != nullptr && column->type.size() == 1; };
  const std::size_t axes = velocities.type.size();
  bool has_same_masses = is_scalar(masses) && is_scalar(own_masses);
  bool has_same_velocities = axes <= 3;
  for (std::size_t particle = 0; particle < frame.count() && has_same_velocities; ++particle) {
    const double mass = is_scalar(masses) ? masses->real(particle) : atomic_mass(species[particle]).value_or(1);
    const bool has_own_mass = has_same_masses && std::isnormal(own_masses->real(particle));
    if (has_own_mass) has_same_masses = agree(mass, own_masses->real(particle));
    for (std::size_t axis = 0; axis < axes; ++axis) {
      has_same_velocities &= agree(momenta.real(3 * particle + axis), mass * velocities.real(axes * particle + axis));
    }
  }
  if (!frame.ranks->all(has_same_velocities)) return;
  has_same_masses = frame.ranks->all(has_same_masses);
  for (Column& column : frame.columns) {
    if (column.name == "momenta" || (column.name == "masses" && has_same_masses)) {
      column.origin = Column::Origin::implied;
    }
  }
}

/// ASE stores momenta, where most programs have velocities.
void add_velocities(const text::Lines& lines, Frame& frame, const std::vector<std::string>& species) {
  if (frame.find("momenta") == nullptr || frame.find("momenta")->type.size() != 3) return;
  if (const Column* velocities = own_column(frame, "velocity")) {
    return pass_over_copies_for_ase(frame, *velocities, species);
  }
  const std::optional<Column> masses = masses_of_momenta(lines, frame, species);
  if (!masses) return;
  const Column& momenta = *frame.find("momenta");
  Vector velocities(momenta.values.size());
  for (std::size_t at = 0; at < velocities.size(); ++at) velocities[at] = momenta.real(at) / masses->real(at / 3);
  Column column = implied_column("velocity", velocities, 3);
  column.problem = momenta.problem.empty() ? masses->problem : momenta.problem;
  column.stands_for = {"momenta"};
  frame.columns.push_back(std::move(column));
}

/// A `#` may be part of a particle's text, so it starts a comment only where the line has too much without one.
text::Fields extended_fields(const text::Lines& lines, const Property& last) {
  const std::size_t count = last.first + last.size;
  text::Fields fields = text::split_whole(lines.line());
  if (fields.size() > count && fields[count].starts_with('#')) fields.resize(count);
  const bool ends_well = fields.size() == count && (last.is_text || fields.back().find('#') == std::string::npos);
  return ends_well ? fields : text::split(lines.line());
}

/// Gives a species and a position. Nothing says what any further columns are.
text::Fields plain_fields(const text::Lines& lines, bool& has_more) {
  text::Fields fields = text::split(lines.line());
  const std::optional<double> number = text::to_real(fields[0]);
  const bool is_type_number = text::to_integer(fields[0]) || (number && text::whole(*number) && fields.size() == 4);
  if (number && std::isfinite(*number) && !is_type_number) {
    lines.fail(
        fmt::format("a particle's line starts with its species or the number of its type, and `{}` is neither\n"
                    "help: name the columns in the comment line, as in `Properties=pos:R:3:velocity:R:3`",
                    text::printable(fields[0])));
  }
  has_more = has_more || fields.size() > 4;
  if (fields.size() > 4) fields.resize(4);
  return fields;
}

Frame read_xyz_frame(text::Lines& lines, const ReadOptions& options) {
  lines.next_content();
  const std::int64_t count = begin_frame(lines);
  Frame frame;
  frame.ranks = options.ranks;
  const std::optional<std::string_view> declared = read_xyz_comment(lines, frame);
  const std::vector<Property> properties = properties_of(lines, declared.value_or("species:S:1:pos:R:3"));
  const Property* position = property_named(properties, {"pos", "position", "positions"}, 3);
  const Property* id = property_named(properties, {"id"}, 1);
  const Property* type = property_named(properties, {"type", "species", "element", "z"}, 1);
  const Property* species = property_named(properties, {"species"}, 1);
  // This is where pdslc writes a quantity called `type`, since `type` may hold names.
  const Property* type_number = property_named(properties, {"type_"}, 1);
  if (position == nullptr) lines.fail("`Properties` has no `pos:R:3`");
  for (const Property& property : properties) {
    Column& column = frame.columns.emplace_back(new_column(property.name, property.size));
    const std::array own = {position, id, type, species, type_number};
    if (std::ranges::count(own, &property) > 0) column.origin = Column::Origin::structural;
  }

  Roster roster(frame);
  const bool has_momenta = property_named(properties, {"momenta"}, 3) != nullptr;
  std::vector<std::string> symbols;
  bool has_unnamed_columns = false;
  for (std::int64_t particle = 0; particle < count; ++particle) {
    if (!lines.next_content()) {
      lines.fail(fmt::format("the file ends after {} of the {} particles of its last frame", particle, count));
    }
    const text::Fields fields =
        declared ? extended_fields(lines, properties.back()) : plain_fields(lines, has_unnamed_columns);
    expect_fields(lines, fields, properties.back().first + properties.back().size, "a particle");
    const auto field_of = [&](const Property* property) { return property != nullptr ? fields[property->first] : ""; };
    const std::optional<std::string_view> own_id = id != nullptr ? std::optional(field_of(id)) : std::nullopt;
    if (text::to_real(field_of(type))) {
      roster.add(lines, own_id, field_of(type), field_of(species) == "X" ? "" : field_of(species));
    } else {
      roster.add(lines, own_id, field_of(type_number), field_of(type));
    }
    for (int axis = 0; axis < 3; ++axis) {
      frame.positions.push_back(finite_number(lines, fields[position->first + axis], "a coordinate"));
    }
    for (std::size_t index = 0; index < properties.size(); ++index) {
      for (int at = 0; at < properties[index].size; ++at) {
        add_cell(frame.columns[index], lines, fields[properties[index].first + at]);
      }
    }
    keep_last_if_at_home(frame);
    if (has_momenta) symbols.resize(frame.count(), std::string(field_of(species)));
  }
  if (has_unnamed_columns) frame.left_out.emplace_back("the columns after the position, which have no names");
  if (type != nullptr) number_the_types(frame);
  add_velocities(lines, frame, symbols);
  return frame;
}

}  // namespace

Frame read_xyz(const std::filesystem::path& path, const ReadOptions& options) {
  return read_one_frame(path, options.frame, skip_xyz_frame,
                        [&](text::Lines& lines) { return read_xyz_frame(lines, options); });
}

}  // namespace pdsl::formats
