#include "host/engine/snapshot.hpp"
#include "host/text/words.hpp"

namespace pdsl::host {
namespace {

/// Where each particle of each type goes in the frame, by slot.
using Rows = std::vector<std::vector<std::size_t>>;

Rows order_by_id(const Engine& engine, formats::Frame& frame) {
  std::vector<std::tuple<std::int64_t, int, std::size_t>> all;
  Rows rows;
  for (int type = 0; type < std::ssize(engine.layout().types); ++type) {
    const abi::Words ids = engine.state().particles[type].read(abi::id_column);
    for (std::size_t slot = 0; slot < ids.size(); ++slot) all.emplace_back(abi::integer(ids[slot]), type, slot);
    rows.emplace_back(ids.size());
    frame.labels.push_back({type + 1, engine.layout().types[type].name});
  }
  std::ranges::sort(all);
  for (const auto& [id, type, slot] : all) {
    rows[type][slot] = frame.count();
    frame.ids.push_back(id);
    frame.types.push_back(type);
  }
  return rows;
}

void add_quantity(const Engine& engine, int type, int quantity, const Rows& rows, formats::Frame& frame) {
  const abi::ParticleType& described = engine.layout().types[type];
  const abi::Variable& declared = described.quantities[quantity];
  const bool is_position = quantity == described.position;
  const std::size_t size = declared.type.size();
  auto column = std::ranges::find_if(frame.columns, [&](const auto& one) {
    return one.name == declared.name && one.type == declared.type && one.is_position == is_position;
  });
  if (column == frame.columns.end()) {
    column = frame.columns.insert(column, {declared.name, declared.type, abi::Words(frame.count() * size),
                                           std::vector<bool>(frame.count(), true), is_position});
  }
  const abi::Words values = engine.state().particles[type].read(quantity);
  for (std::size_t slot = 0; slot < rows[type].size(); ++slot) {
    std::copy_n(&values[slot * size], size, &column->values[rows[type][slot] * size]);
    column->absent[rows[type][slot]] = false;
  }
}

void add_positions(const Engine& engine, const Rows& rows, formats::Frame& frame) {
  const std::size_t size = frame.dimension;
  frame.positions.resize(3 * frame.count());
  for (std::size_t type = 0; type < rows.size(); ++type) {
    const int position = engine.layout().types[type].position;
    const abi::Words values = position < 0 ? abi::Words() : engine.state().particles[type].read(position);
    for (std::size_t at = 0; at < values.size(); ++at) {
      frame.positions[3 * rows[type][at / size] + at % size] = abi::real(values[at]);
    }
  }
}

/// Each interaction is one type of bond, angle, dihedral or improper.
void add_groups(const Engine& engine, formats::Frame& frame) {
  for (std::size_t index = 0; index < engine.layout().interactions.size(); ++index) {
    const abi::Interaction& interaction = engine.layout().interactions[index];
    const runtime::Groups& groups = engine.state().groups[index];
    if (!interaction.is_group || groups.size < 2 || groups.size > 4) continue;
    const bool is_improper = groups.size == 4 && text::lower(interaction.name).find("improper") != std::string::npos;
    formats::GroupList& list = frame.groups[is_improper ? 3 : groups.size - 2];
    list.types.insert(list.types.end(), groups.count(), static_cast<int>(list.labels.size()));
    list.labels.push_back({std::nullopt, interaction.name});
    list.members.insert(list.members.end(), groups.members.begin(), groups.members.end());
  }
}

}  // namespace

formats::Cell cell_of(const runtime::Box& box) { return {box.edges(), box.origin(), box.periodic()}; }

void check_quantity(const abi::Description& layout, const std::string& name) {
  std::vector<abi::Variable> all;
  for (const abi::ParticleType& type : layout.types) {
    all.insert(all.end(), type.quantities.begin(), type.quantities.end());
  }
  index_named(all, name, "no particle type has a quantity");
}

formats::Frame take_frame(const Engine& engine, const std::vector<std::string>& quantities) {
  const auto& types = engine.layout().types;
  formats::Frame frame;
  frame.step = engine.state().step;
  frame.dimension = engine.layout().dimension;
  frame.cell = cell_of(engine.state().box);
  const Rows rows = order_by_id(engine, frame);
  for (int type = 0; type < std::ssize(types); ++type) {
    for (const std::string& name : quantities.empty() ? syntax::names_of(types[type].quantities) : quantities) {
      const int quantity = syntax::find_named(types[type].quantities, name);
      if (quantity >= 0) add_quantity(engine, type, quantity, rows, frame);
    }
  }
  std::ranges::stable_sort(frame.columns, {},
                           [&](const formats::Column& column) { return std::ranges::find(quantities, column.name); });
  if (frame.dimension <= 3) add_positions(engine, rows, frame);
  add_groups(engine, frame);
  return frame;
}

}  // namespace pdsl::host
