#include "host/engine/frame_types.hpp"
#include "host/engine/meshes.hpp"
#include "host/engine/snapshot.hpp"
#include "runtime-core/state/rows_by_id.hpp"

namespace pdsl::host {
namespace {

/// Such a model may shear its box without end.
bool deforms_its_box(const verify::Program& program) {
  for (const verify::Simulation& simulation : program.simulations) {
    for (const verify::StepBlock& block : simulation.blocks) {
      for (const verify::Filter& filter : block.filters) {
        for (const verify::Segment& segment : filter.segments) {
          if (!verify::find_all(segment.statements, verify::Node::Kind::deform).empty()) return true;
        }
      }
    }
  }
  return false;
}

class FrameTaker {
 public:
  FrameTaker(Engine& engine, const FrameContents& contents) : engine_(engine), contents_(contents) {
    for (int type = 0; type < std::ssize(types_); ++type) {
      frame_.labels.push_back({type + 1, types_[type].name});
      if (contents.has_type(type)) chosen_.push_back(type);
    }
  }

  formats::Frame run() {
    const runtime::State& state = engine_.state();
    frame_.ranks = &state.ranks;
    frame_.step = state.step;
    frame_.seed = state.seed;
    frame_.dimension = engine_.layout().dimension;
    frame_.cell = cell_of(state.box());
    if (deforms_its_box(engine_.model().program())) frame_.cell = formats::with_least_tilt(*frame_.cell);
    frame_.least_id = std::min(engine_.naming.least_id, engine_.state().next_id);
    frame_.has_label_sections = engine_.naming.has_label_sections != 0;
    order_by_id();
    add_quantities();
    for (const FrameContents::Computed& computed : contents_.columns) add_computed(computed);
    if (frame_.dimension <= 3) add_positions();
    if (syntax::find_named(contents_.columns, "type") < 0) take_types_from_quantities();
    add_groups(engine_, frame_);
    formats::rescale(frame_, contents_.scale);
    return std::move(frame_);
  }

 private:
  void order_by_id() {
    for (const int type : chosen_) {
      if (contents_.conditions.contains(type)) {
        engine_.evaluate(contents_.conditions.at(type));
        rows_.add_where_scratch_holds(type);
      } else {
        rows_.add_all(type);
      }
    }
    rows_.sort();
    frame_.ids = rows_.ids();
    frame_.types = rows_.types();
  }

  formats::Column empty_column(const std::string& name, const abi::Type& type, bool is_position = false) const {
    return {name, type, abi::Words(frame_.count() * type.size()), std::vector<bool>(frame_.count(), true), is_position};
  }

  /// Types share a column where their values have the same name and kind.
  formats::Column& column_for(const std::string& name, const abi::Type& type, bool is_position) {
    const auto found = std::ranges::find_if(frame_.columns, [&](const formats::Column& one) {
      return one.name == name && one.type == type && one.is_position == is_position;
    });
    return found != frame_.columns.end() ? *found : frame_.columns.emplace_back(empty_column(name, type, is_position));
  }

  void fill(formats::Column& column, int type, abi::Column source) const {
    rows_.copy(type, source, column.type.size(), column.values, column.type.size());
    for (std::size_t row = 0; row < frame_.count(); ++row) {
      if (rows_.types()[row] == type) column.absent[row] = false;
    }
  }

  void add_quantities() {
    const std::vector<std::string>& wanted = contents_.quantities;
    for (const int type : chosen_) {
      const abi::ParticleType& described = types_[type];
      for (const std::string& name : wanted.empty() ? syntax::names_of(described.quantities) : wanted) {
        const int quantity = syntax::find_named(described.quantities, name);
        if (quantity < 0 || syntax::find_named(contents_.columns, name) >= 0) continue;
        formats::Column& column = column_for(name, described.quantities[quantity].type, quantity == described.position);
        fill(column, type, abi::column_of(quantity));
        for (const auto& [whose, meaning] : engine_.naming.meanings) {
          if (whose == described.name + "." + name) column.meaning = meaning;
        }
      }
    }
    std::ranges::stable_sort(frame_.columns, {},
                             [&](const formats::Column& column) { return std::ranges::find(wanted, column.name); });
  }

  void add_computed(const FrameContents::Computed& computed) {
    for (const auto& [type, expression] : computed.values) {
      engine_.evaluate(expression);
      fill(column_for(computed.name, expression.node.type, false), type, abi::scratch_column);
    }
    if (computed.name != "type" || computed.values.empty()) return;
    retype_particles(frame_.columns.back(), {}, frame_);
    frame_.columns.pop_back();
  }

  void add_positions() {
    constexpr int axes_in_files = 3;
    abi::Words positions(axes_in_files * frame_.count());
    for (const int type : chosen_) {
      if (types_[type].position < 0) continue;
      rows_.copy(type, abi::column_of(types_[type].position), frame_.dimension, positions, axes_in_files);
    }
    frame_.positions.resize(positions.size());
    std::ranges::transform(positions, frame_.positions.begin(), abi::real);
  }

  void take_types_from_quantities() {
    const auto has_quantity = [&](int type) { return type_quantity_of(types_[type]) >= 0; };
    if (std::ranges::none_of(chosen_, has_quantity)) return;
    formats::Column numbers = empty_column("type", {abi::Scalar::integer, {}});
    for (const int type : chosen_) {
      if (has_quantity(type)) fill(numbers, type, abi::column_of(type_quantity_of(types_[type])));
    }
    formats::Naming& naming = engine_.naming;
    retype_particles(numbers, naming.particle_types, frame_);
    frame_.least_type = naming.least_type = std::min(naming.least_type, frame_.least_type);
  }

  Engine& engine_;
  const FrameContents& contents_;
  const std::vector<abi::ParticleType>& types_ = engine_.layout().types;
  std::vector<int> chosen_;
  runtime::RowsById rows_{engine_.state()};
  formats::Frame frame_;
};

}  // namespace

std::vector<Expression> FrameContents::expressions() const {
  std::vector<Expression> all;
  all.reserve(conditions.size());
  for (const auto& [type, condition] : conditions) all.push_back(condition);
  for (const Computed& column : columns) {
    for (const auto& [type, value] : column.values) all.push_back(value);
  }
  return all;
}

formats::Cell cell_of(const runtime::Box& box) { return {box.edges(), box.origin(), box.periodic()}; }

void check_quantity(const abi::StateLayout& layout, const std::string& name) {
  std::vector<abi::Variable> all;
  for (const abi::ParticleType& type : layout.types) {
    all.insert(all.end(), type.quantities.begin(), type.quantities.end());
  }
  index_named(all, name, "no particle type has a quantity");
}

formats::Frame take_frame(Engine& engine, const FrameContents& contents) {
  return contents.mesh ? take_mesh_frame(engine, contents) : FrameTaker(engine, contents).run();
}

}  // namespace pdsl::host
