#include "host/formats/lammps_styles.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <stdexcept>

#include "host/text/words.hpp"

namespace pdsl::formats {
namespace {

using Standing = AtomStyle::Standing;

/// Makes fields from words such as `charge` and `mu:3`.
AtomStyle::Fields fields_from(std::string_view words) {
  AtomStyle::Fields fields;
  for (const std::string_view word : text::split(words)) {
    const std::size_t colon = word.find(':');
    fields.push_back({std::string(word.substr(0, colon)), colon == std::string_view::npos ? 1 : word.back() - '0'});
  }
  return fields;
}

const AtomStyle* find_style(std::string_view word) {
  if (word == "bond" || word == "angle") word = "molecular";
  if (word == "meso") word = "sph";      // This was its name until 2020.
  if (word == "oxdna") word = "atomic";  // It adds no column to a hybrid.
  const std::vector<AtomStyle>& all = atom_styles();
  auto found = std::ranges::find(all, word, &AtomStyle::name);
  // An accelerator's suffix, as in `full/kk`, changes no column.
  if (found == all.end() && word.find('/') != std::string_view::npos) {
    return find_style(word.substr(0, word.rfind('/')));
  }
  return found == all.end() ? nullptr : &*found;
}

const AtomStyle& readable_style(std::string_view word) {
  const AtomStyle* style = find_style(word);
  if (style != nullptr && style->standing != Standing::unsettled) return *style;
  throw UserError(fmt::format("the columns of the atom style `{}` {}\n{}", text::printable(word),
                              style == nullptr ? "are not known" : "differ between versions of LAMMPS",
                              how_to_give_a_style));
}

void add_new_fields(AtomStyle::Fields& fields, const AtomStyle::Fields& more) {
  for (const AtomStyle::Field& field : more) {
    if (std::ranges::count(fields, field) == 0) fields.push_back(field);
  }
}

}  // namespace

std::size_t AtomStyle::width_of(const Fields& some) {
  std::size_t width = 0;
  for (const Field& field : some) width += field.size;
  return width;
}

std::optional<std::size_t> AtomStyle::place_of(std::string_view field) const {
  std::size_t place = 0;
  for (const Field& one : fields) {
    if (one.name == field) return place;
    place += one.size;
  }
  return std::nullopt;
}

const std::vector<AtomStyle>& atom_styles() {
  const auto style = [](Standing standing, const char* name, const char* fields, const char* velocity_fields = "") {
    return AtomStyle{name, fields_from(fields), fields_from(velocity_fields), standing};
  };
  using enum AtomStyle::Standing;
  static const std::vector<AtomStyle> all = {
      style(usual, "atomic", "id type x y z"),
      style(usual, "charge", "id type charge x y z"),
      style(usual, "molecular", "id molecule type x y z"),
      style(usual, "full", "id molecule type charge x y z"),
      style(usual, "sphere", "id type diameter density x y z", "omega:3"),
      style(rare, "body", "id type bodyflag mass x y z", "angmom:3"),
      style(rare, "bpm/sphere", "id molecule type diameter density x y z", "omega:3"),
      style(rare, "dipole", "id type charge x y z mu:3"),
      style(rare, "dpd", "id type theta x y z"),
      style(rare, "edpd", "id type edpd_temp edpd_cv x y z"),
      style(rare, "electron", "id type charge espin eradius x y z", "ervel"),
      style(rare, "ellipsoid", "id type ellipsoidflag density x y z", "angmom:3"),
      style(rare, "line", "id molecule type lineflag density x y z", "omega:3"),
      style(rare, "mdpd", "id type rho x y z"),
      style(rare, "peri", "id type volume density x y z"),
      style(rare, "smd", "id type molecule volume mass kradius cradius x0:3 x y z"),
      style(rare, "sph", "id type rho esph cv x y z"),
      style(rare, "tri", "id molecule type triangleflag density x y z", "omega:3 angmom:3"),
      style(rare, "wavepacket", "id type charge espin eradius etag cs:2 x y z", "ervel"),
      style(unsettled, "dielectric", "id _:4 _:6 _:4"),
      style(unsettled, "mesont", "id molecule type _:6 x y z"),
      style(unsettled, "spin", "id type _:7"),
      style(unsettled, "template", "id index index index index x y z")};
  return all;
}

bool is_atom_style(std::string_view word) { return word == "hybrid" || find_style(word) != nullptr; }

AtomStyle atom_style_named(const std::string& name) {
  const std::string lowered = text::lower(name);
  const text::Fields words = text::split(lowered);
  if (words.empty() || words[0] != "hybrid") return readable_style(words.empty() ? "" : words[0]);
  AtomStyle hybrid = atom_styles().front();
  hybrid.name = lowered;
  hybrid.standing = Standing::rare;
  for (std::size_t at = 1; at < words.size(); ++at) {
    const AtomStyle& part = readable_style(words[at]);
    add_new_fields(hybrid.fields, part.fields);
    add_new_fields(hybrid.velocity_fields, part.velocity_fields);
  }
  return hybrid;
}

AtomStyle atom_style_with(const std::vector<std::string>& columns) {
  if (!columns.empty() && columns[0] == "hybrid") return atom_style_named(fmt::format("{}", fmt::join(columns, " ")));
  // These are a dump's names for the same columns.
  const std::map<std::string, std::string> usual_names = {{"q", "charge"}, {"mol", "molecule"}};
  AtomStyle style{fmt::format("{}", fmt::join(columns, " ")), {}, {}};
  for (const std::string& column : columns) {
    const std::string name = usual_names.contains(column) ? usual_names.at(column) : column;
    if (name != "_" && style.has(name)) {
      throw UserError(fmt::format("`style` has `{}` twice", text::printable(name)));
    }
    style.fields.push_back({name});
  }
  for (const char* needed : {"id", "type", "x", "y", "z"}) {
    if (!style.has(needed)) throw UserError(fmt::format("`style` must have a column `{}`", needed));
  }
  for (const char* flag : {"iz", "iy", "ix"}) {
    if (style.fields.back().name == flag) style.fields.pop_back();  // Image flags may follow any style.
  }
  if (style.has("diameter")) style.velocity_fields = fields_from("omega:3");
  if (style.has("ellipsoidflag")) style.velocity_fields = fields_from("angmom:3");
  return style;
}

}  // namespace pdsl::formats
