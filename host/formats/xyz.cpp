// XYZ and extended XYZ: a count, a comment line that may hold key=value pairs, and a line for each particle.

#include <fmt/format.h>

#include <algorithm>

#include "host/formats/formats.hpp"
#include "host/formats/reading.hpp"

namespace pdsl::formats {
namespace {

using Pairs = std::map<std::string, std::string_view>;

/// Takes a word, or what stands in quotes or brackets, off the front.
std::string_view take_token(std::string_view& rest) {
  const std::size_t opener = std::string_view("\"'[{").find(rest[0]);
  const bool is_enclosed = opener != std::string_view::npos;
  std::size_t end = is_enclosed ? 1 : std::min(rest.find_first_of(" \t=", 1), rest.size());
  for (int depth = 1; is_enclosed && end < rest.size(); ++end) {
    if (rest[end] == '\\' && end + 1 < rest.size()) {
      ++end;
    } else {
      depth += rest[end] == "\"']}"[opener] ? -1 : rest[end] == rest[0] ? 1 : 0;
      if (depth == 0) break;
    }
  }
  const std::string_view token = is_enclosed ? rest.substr(1, end - 1) : rest.substr(0, end);
  rest = text::trim(rest.substr(std::min(is_enclosed ? end + 1 : end, rest.size())));
  return token;
}

Pairs pairs_of(std::string_view comment) {
  Pairs pairs;
  for (comment = text::trim(comment); !comment.empty();) {
    const std::string key = text::lower(take_token(comment));
    if (!comment.starts_with('=')) continue;
    comment = text::trim(comment.substr(1));
    if (!comment.empty()) pairs[key] = take_token(comment);
  }
  return pairs;
}

std::vector<std::string> items_of(const text::Lines& lines, const Pairs& pairs, const std::string& key,
                                  std::size_t count) {
  std::string plain(pairs.at(text::lower(key)));
  std::ranges::replace_if(
      plain, [](char byte) { return byte == '[' || byte == ']' || byte == ','; }, ' ');
  const text::Fields fields = text::split(plain);
  if (fields.size() != count) {
    lines.fail(fmt::format("`{}` needs {} values, but has {}", key, count, fields.size()), pairs.at(text::lower(key)));
  }
  return {fields.begin(), fields.end()};
}

std::optional<Cell> cell_of(const text::Lines& lines, const Pairs& pairs) {
  if (!pairs.contains("lattice")) return std::nullopt;
  Cell cell{Matrix(3), {}, {}};
  std::size_t at = 0;
  for (const std::string& item : items_of(lines, pairs, "Lattice", 9)) {
    cell.edges[at++ / 3].push_back(finite_number(lines, item, "each value of `Lattice`"));
  }
  for (const std::string& item :
       pairs.contains("origin") ? items_of(lines, pairs, "Origin", 3) : std::vector<std::string>(3, "0")) {
    cell.origin.push_back(finite_number(lines, item, "each value of `Origin`"));
  }
  for (const std::string& item :
       pairs.contains("pbc") ? items_of(lines, pairs, "pbc", 3) : std::vector<std::string>(3, "T")) {
    const std::string word = text::lower(item);
    cell.periodic.push_back(word == "t" || word == "true" || word == "1");
    if (!cell.periodic.back() && word != "f" && word != "false" && word != "0") {
      lines.fail(fmt::format("`pbc` takes T or F, not `{}`", text::printable(item)));
    }
  }
  // ASE gives an open axis no length.
  for (int axis = 0; axis < 3; ++axis) {
    if (!cell.periodic[axis] && cell.edges[axis] == Vector(3)) cell.edges[axis][axis] = 1;
  }
  return cell;
}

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

const Property* find_property(const std::vector<Property>& properties, std::initializer_list<const char*> names,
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

/// ASE stores momenta, where most programs have velocities.
void add_velocities(Frame& frame) {
  const auto momenta = std::ranges::find(frame.columns, "momenta", &Column::name);
  const auto masses = std::ranges::find(frame.columns, "masses", &Column::name);
  if (momenta == frame.columns.end() || masses == frame.columns.end() || momenta->type.size() != 3 ||
      masses->type.size() != 1) {
    return;
  }
  if (find_standard(frame, "velocity", 3) != nullptr) return;
  Vector velocities(momenta->values.size());
  for (std::size_t at = 0; at < velocities.size(); ++at) velocities[at] = momenta->real(at) / masses->real(at / 3);
  Column column = real_column("velocity", velocities, 3);
  column.problem = momenta->problem.empty() ? masses->problem : momenta->problem;
  frame.columns.push_back(std::move(column));
}

Frame read_xyz_frame(text::Lines& lines) {
  lines.next_content();
  const std::int64_t count = begin_frame(lines);
  const Pairs pairs = pairs_of(lines.line());
  Frame frame;
  frame.cell = cell_of(lines, pairs);
  const bool is_extended = pairs.contains("properties");
  const std::vector<Property> properties =
      properties_of(lines, is_extended ? pairs.at("properties") : "species:S:1:pos:R:3");
  const Property* position = find_property(properties, {"pos", "position", "positions"}, 3);
  const Property* id = find_property(properties, {"id"}, 1);
  const Property* type = find_property(properties, {"type", "species", "element", "z"}, 1);
  const Property* species = find_property(properties, {"species"}, 1);
  if (position == nullptr) lines.fail("`Properties` has no `pos:R:3`");
  for (const Property& property : properties) frame.columns.push_back(new_column(property.name, property.size));

  Roster roster(frame);
  for (std::int64_t particle = 0; particle < count; ++particle) {
    if (!lines.next_content()) {
      lines.fail(fmt::format("the file ends after {} of the {} particles of its last frame", particle, count));
    }
    text::Fields fields = text::split(lines.line());
    if (!is_extended && fields.size() > 4) fields.resize(4);  // nothing says what the rest are
    expect_fields(lines, fields, properties.back().first + properties.back().size, "a particle");
    roster.add(lines, id != nullptr ? std::optional(fields[id->first]) : std::nullopt,
               type != nullptr ? fields[type->first] : "");
    if (Label& label = frame.labels[frame.types.back()]; label.name.empty() && species != nullptr && species != type) {
      label.name = fields[species->first];
    }
    for (int axis = 0; axis < 3; ++axis) {
      frame.positions.push_back(finite_number(lines, fields[position->first + axis], "a coordinate"));
    }
    for (std::size_t index = 0; index < properties.size(); ++index) {
      for (int at = 0; at < properties[index].size; ++at) {
        add_cell(frame.columns[index], lines, fields[properties[index].first + at]);
      }
    }
  }
  add_velocities(frame);
  return frame;
}

/// ASE refuses a species that is not an element, other than X.
std::string species_of(const std::string& name) {
  constexpr std::string_view elements =
      " H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr Rb Sr Y Zr "
      "Nb Mo Tc"
      " Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg "
      "Tl Pb Bi"
      " Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr ";
  return elements.find(" " + name + " ") != std::string_view::npos ? name : "X";
}

}  // namespace

Frame read_xyz(const std::filesystem::path& path, const ReadOptions& options) {
  return read_one_frame(path, options.frame, skip_xyz_frame, read_xyz_frame);
}

std::string xyz_text(const Frame& frame, bool /*is_first*/) {
  const Cell cell = cell_in_3d(frame);
  const std::vector<std::string> names = distinct_names(frame, {"species", "pos", "id", "type"});
  std::string properties = "species:S:1:pos:R:3:id:I:1:type:S:1";
  for (std::size_t index = 0; index < names.size(); ++index) {
    const Column& column = frame.columns[index];
    if (!column.is_position) {
      properties += fmt::format(":{}:{}:{}", names[index], column.type.scalar == abi::Scalar::real ? 'R' : 'I',
                                column.type.size());
    }
  }
  const auto flag = [&](int axis) { return cell.periodic[axis] ? 'T' : 'F'; };
  std::string text =
      fmt::format("{}\nLattice=\"{} {} {}\" Origin=\"{}\" Properties={} pbc=\"{} {} {}\" step={}\n", frame.count(),
                  fmt::join(cell.edges[0], " "), fmt::join(cell.edges[1], " "), fmt::join(cell.edges[2], " "),
                  fmt::join(cell.origin, " "), properties, flag(0), flag(1), flag(2), frame.step);
  std::vector<std::string> species;
  species.reserve(frame.labels.size());
  for (const Label& label : frame.labels) species.push_back(species_of(label.name));
  for (std::size_t particle = 0; particle < frame.count(); ++particle) {
    const int type = frame.types[particle];
    fmt::format_to(std::back_inserter(text), "{} {} {} {}", species[type],
                   fmt::join(std::span(frame.positions).subspan(3 * particle, 3), " "), frame.ids[particle],
                   frame.labels[type].name);
    for (const Column& column : frame.columns) {
      if (!column.is_position) append_values(text, column, particle);
    }
    text += '\n';
  }
  return text;
}

}  // namespace pdsl::formats
