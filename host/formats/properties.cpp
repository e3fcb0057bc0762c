#include "host/formats/properties.hpp"

namespace pdsl::formats {
namespace {

bool stands_for(const Column& column, std::string_view name, int size) {
  // A quantity of one of these names is written as the property, but is filled from it only if the user says so.
  const bool is_alias =
      (name == "molecule" && column.name == "mol") || (name == "omega" && column.name == "angular_velocity");
  const bool is_named = column.name == name || column.meaning == name || is_alias ||
                        std::ranges::count(spellings_of(name), column.name) > 0;
  const bool is_a_count = name == "molecule" || name == "body" || name == "residue" || name == "chain";
  const bool has_right_kind = column.type.scalar == abi::Scalar::real || is_a_count;
  return is_named && has_right_kind && column.type.size() == size && !column.is_position;
}

/// Gives the particles that have no value yet those of `source`, times a factor.
void merge_into(Column& merged, const Column& source, double factor) {
  const std::size_t size = source.type.size();
  for (std::size_t particle = 0; particle < merged.absent.size(); ++particle) {
    if (merged.has(particle) || !source.has(particle)) continue;
    merged.absent[particle] = false;
    for (std::size_t element = 0; element < size; ++element) {
      merged.values[particle * merged.type.size() + element] =
          abi::word(factor * source.real(particle * size + element));
    }
  }
}

Column column_of_defaults(const Frame& frame, std::string_view name, const Vector& otherwise) {
  Column column{std::string(name), {abi::Scalar::real, {static_cast<int>(otherwise.size())}}};
  column.absent.assign(frame.count(), true);
  for (std::size_t particle = 0; particle < frame.count(); ++particle) {
    std::ranges::transform(otherwise, std::back_inserter(column.values), abi::word);
  }
  return column;
}

/// Does as `gather_property` does, for columns of `size` numbers, which may be fewer than the result has.
std::optional<Column> gather(const Frame& frame, std::string_view name, int size, const Vector& otherwise) {
  if (find_property(frame, name, size) == nullptr) return std::nullopt;
  Column merged = column_of_defaults(frame, name, otherwise);
  for (const Column& column : frame.columns) {
    if (stands_for(column, name, size)) merge_into(merged, column, 1);
  }
  return merged;
}

}  // namespace

const std::vector<std::string>& spellings_of(std::string_view name) {
  static const std::vector<std::vector<std::string>> all = {{"velocity", "v", "vel", "velo", "velocities"},
                                                            {"mass", "m", "masses"},
                                                            {"charge", "q", "charges", "initial_charges"}};
  static const std::vector<std::string> none;
  for (const std::vector<std::string>& spellings : all) {
    if (std::ranges::count(spellings, name) > 0) return spellings;
  }
  return none;
}

const Column* find_property(const Frame& frame, std::string_view name, int size) {
  const auto found =
      std::ranges::find_if(frame.columns, [&](const Column& column) { return stands_for(column, name, size); });
  return found == frame.columns.end() ? nullptr : &*found;
}

std::optional<Column> gather_property(const Frame& frame, std::string_view name, const Vector& otherwise) {
  return gather(frame, name, static_cast<int>(otherwise.size()), otherwise);
}

std::optional<Column> gather_vector(const Frame& frame, std::string_view name) {
  return gather(frame, name, frame.dimension, Vector(3));
}

std::optional<Column> gather_diameter(const Frame& frame, double otherwise) {
  std::optional<Column> diameter = gather_property(frame, "diameter", {otherwise});
  const std::optional<Column> radius = gather_property(frame, "radius", {0});
  if (!radius) return diameter;
  if (!diameter) diameter = column_of_defaults(frame, "diameter", {otherwise});
  merge_into(*diameter, *radius, 2);
  return diameter;
}

void rescale(Frame& frame, Scale scale) {
  if (scale == Scale()) return;
  const auto multiply = [&](Vector& lengths) {
    for (double& length : lengths) length *= scale.length;
  };
  multiply(frame.positions);
  if (frame.cell) {
    std::ranges::for_each(frame.cell->edges, multiply);
    multiply(frame.cell->origin);
  }
  for (Column& column : frame.columns) {
    if (!stands_for(column, "velocity", frame.dimension)) continue;
    for (abi::Word& value : column.values) value = abi::word(scale.velocity * abi::real(value));
  }
}

void imply_radius_or_diameter(Frame& frame) {
  for (const auto& [from, to, factor] : {std::tuple{"diameter", "radius", 0.5}, {"radius", "diameter", 2.0}}) {
    const Column* source = frame.find(from);
    if (source == nullptr || source->type.size() != 1 || frame.find(to) != nullptr) continue;
    Column implied = *source;
    implied.name = to;
    implied.type.scalar = abi::Scalar::real;
    implied.origin = Column::Origin::implied;
    implied.stands_for = {from};
    for (std::size_t at = 0; at < implied.values.size(); ++at) {
      implied.values[at] = abi::word(factor * source->real(at));
    }
    frame.columns.push_back(std::move(implied));
  }
}

}  // namespace pdsl::formats
