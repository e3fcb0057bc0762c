#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/formats/elements.hpp"
#include "host/formats/formats.hpp"

namespace pdsl::formats {
namespace {

/// ASE has no array of velocities. It divides `momenta` by `masses`, or else by the masses of the elements, where X has
/// the mass 1. So a frame with velocities gets those columns too.
std::vector<Column> columns_for_ase(const Frame& frame) {
  std::optional<Column> momenta = gather_vector(frame, "velocity");
  if (!momenta || frame.find("momenta") != nullptr) return {};
  momenta->name = "momenta";
  std::optional<Column> masses = gather_property(frame, "mass", {0});
  for (std::size_t particle = 0; particle < frame.count(); ++particle) {
    double mass = masses ? masses->real(particle) : 0;
    if (!std::isnormal(mass)) mass = atomic_mass(frame.label_of(particle).symbol()).value_or(1);
    if (masses) masses->values[particle] = abi::word(mass);
    for (abi::Word& value : std::span(momenta->values).subspan(3 * particle, 3)) {
      value = abi::word(mass * abi::real(value));
    }
  }
  if (!masses || frame.find("masses") != nullptr) return {*momenta};
  masses->name = "masses";
  return {*momenta, *masses};
}

}  // namespace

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
  const std::vector<Column> for_ase = columns_for_ase(frame);
  for (const Column& column : for_ase) properties += fmt::format(":{}:R:{}", column.name, column.type.size());
  const auto flag = [&](int axis) { return cell.periodic[axis] ? 'T' : 'F'; };
  std::string text = fmt::format(
      "{}\nLattice=\"{} {} {}\" Origin=\"{}\" Properties={} pbc=\"{} {} {}\" step={} seed={}\n", frame.total_count(),
      fmt::join(cell.edges[0], " "), fmt::join(cell.edges[1], " "), fmt::join(cell.edges[2], " "),
      fmt::join(cell.origin, " "), properties, flag(0), flag(1), flag(2), frame.step, frame.seed.value_or(0));
  if (!frame.ranks->is_first()) text.clear();
  std::vector<std::string> species;
  std::vector<std::string> types;
  for (const Label& label : frame.labels) {
    species.push_back(label.symbol().empty() ? "X" : label.symbol());  // ASE refuses any other species.
    types.push_back(label.word());
  }
  for (std::size_t particle = 0; particle < frame.count(); ++particle) {
    const int type = frame.types[particle];
    fmt::format_to(std::back_inserter(text), "{} {} {} {}", species[type],
                   fmt::join(std::span(frame.positions).subspan(3 * particle, 3), " "), frame.ids[particle],
                   types[type]);
    for (const Column& column : frame.columns) {
      if (!column.is_position) append_values(text, column, particle);
    }
    for (const Column& column : for_ase) append_values(text, column, particle);
    text += '\n';
  }
  return text;
}

}  // namespace pdsl::formats
