#include "host/engine/meshes.hpp"

#include <fmt/ranges.h>

#include <numeric>

#include "host/engine/insertion.hpp"
#include "runtime-core/state/by_id.hpp"

namespace pdsl::host {
namespace {

constexpr int default_mesh_order = 2;
constexpr int highest_mesh_order = 6;

Array reshaped(const Array& array, Array::Shape shape) {
  if (array.kind() == Array::Kind::real) return {array.reals(), std::move(shape)};
  return {array.integers(), std::move(shape), array.kind()};
}

std::int64_t nodes_in(const std::vector<int>& cells) {
  return std::accumulate(cells.begin(), cells.end(), std::int64_t{1}, std::multiplies());
}

}  // namespace

void check_mesh_cells(const std::vector<int>& cells, int dimension) {
  if (std::ssize(cells) != dimension) {
    refuse("`cells` needs {} number{} in this box, but has {}", dimension, dimension == 1 ? "" : "s", cells.size());
  }
  if (std::ranges::min(cells) < 1) refuse("a mesh needs at least one cell along each edge");
  const double count = std::accumulate(cells.begin(), cells.end(), 1.0, std::multiplies());
  if (count > runtime::most_nodes) refuse("this is {:.0f} cells, and the limit is {}", count, runtime::most_nodes);
}

void check_mesh_order(std::int64_t order) {
  if (order < 1 || order > highest_mesh_order) {
    refuse("the order of a mesh is from 1 to {}, and not {}", highest_mesh_order, order);
  }
}

void require_mesh_cells(const Model& model, const Options& options) {
  for (const auto& [name, given] : options.meshes) model.mesh_index(name);
  for (const verify::ParticleType& mesh : model.program().meshes()) {
    if (options.meshes.contains(mesh.name) && !options.meshes.at(mesh.name).cells.empty()) continue;
    raise_at(mesh.span, fmt::format("the mesh `{0}` has no size\nhelp: give its `cells` under [meshes.{0}] in a run "
                                    "file, or in the option `meshes`",
                                    mesh.name));
  }
}

void lay_out_meshes(runtime::State& state, const Model& model, const Options& options) {
  require_mesh_cells(model, options);
  for (const auto& [name, given] : options.meshes) {
    const int mesh = model.mesh_index(name);
    located(model.program().types[mesh].span, [&, &given = given] {
      check_mesh_cells(given.cells, state.layout.dimension);
      check_mesh_order(given.order.value_or(default_mesh_order));
      state.lay_out_mesh(mesh, given.cells, given.order.value_or(default_mesh_order));
    });
  }
}

Batch first_values_of(Model& model, int mesh, const Options& options) {
  const abi::ParticleType& declared = model.layout().type_or_mesh(mesh);
  const MeshOptions& given = options.meshes.at(declared.name);
  Batch batch;
  batch.type = mesh;
  batch.count_elsewhere = nodes_in(given.cells);
  for (const auto& [name, value] : given.set) {
    const int quantity = model.quantity_index(mesh, name);
    if (const auto* text = std::get_if<std::string>(&value)) {
      batch.expressions.emplace(quantity,
                                model.assignment(Text::alone(*text, "<value of " + name + ">"), mesh, quantity));
    } else {
      const Array rows = with_row_for_each_node(std::get<Array>(value), given.cells, declared.quantities[quantity]);
      batch.values[quantity] = to_words(rows, declared.quantities[quantity], batch.count_elsewhere);
    }
  }
  return batch;
}

void set_meshes(Engine& engine, const Options& options) {
  std::vector<Batch> batches;
  for (const abi::ParticleType& mesh : engine.layout().meshes) {
    batches.push_back(first_values_of(engine.model(), engine.model().mesh_index(mesh.name), options));
  }
  if (!batches.empty()) insert(engine, batches);
}

Array with_axes_of_mesh(const Array& rows, const std::vector<int>& cells) {
  Array::Shape shape(cells.begin(), cells.end());
  shape.insert(shape.end(), rows.shape().begin() + 1, rows.shape().end());
  return reshaped(rows, shape);
}

Array with_row_for_each_node(const Array& array, const std::vector<int>& cells, const abi::Variable& quantity) {
  Array::Shape of_one(quantity.type.shape.begin(), quantity.type.shape.end());
  if (array.shape() == of_one) return array;
  Array::Shape of_all(cells.begin(), cells.end());
  append(of_all, of_one);
  if (array.shape() != of_all) {
    refuse("`{}` is {}, so it takes one value, or the shape ({}) with one for each node; this has the shape ({})",
           quantity.name, quantity.type.text(), fmt::join(of_all, ", "), fmt::join(array.shape(), ", "));
  }
  of_one.insert(of_one.begin(), nodes_in(cells));
  return reshaped(array, of_one);
}

formats::Frame take_mesh_frame(Engine& engine, const FrameContents& contents) {
  const int mesh = contents.mesh.value();
  const runtime::State& state = engine.state();
  const std::vector<abi::Variable>& declared = engine.layout().type_or_mesh(mesh).quantities;
  formats::Frame frame;
  frame.ranks = &engine.ranks();
  frame.step = state.step;
  frame.dimension = engine.layout().dimension;
  frame.cell = cell_of(state.box());
  frame.mesh_cells = state.mesh(mesh).cells;
  frame.ids = runtime::own_ids(state, mesh);
  for (const std::string& name : contents.quantities.empty() ? syntax::names_of(declared) : contents.quantities) {
    const int quantity = engine.model().quantity_index(mesh, name);
    if (frame.find(name) != nullptr || syntax::find_named(contents.columns, name) >= 0) continue;
    frame.columns.push_back({name, declared[quantity].type, runtime::read_own_by_id(state, mesh, quantity)});
  }
  for (const auto& [name, values] : contents.columns) {
    const Expression& expression = values.at(mesh);
    engine.evaluate(expression);
    const abi::Type& type = expression.node.type;
    frame.columns.push_back({name, type, runtime::read_own_by_id(state, mesh, abi::scratch_column, type.size())});
  }
  return frame;
}

}  // namespace pdsl::host
