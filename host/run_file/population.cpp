#include "host/run_file/population.hpp"

#include "host/engine/frame_types.hpp"
#include "runtime-core/state/by_id.hpp"

namespace pdsl::host {
namespace {

/// Pairs the labels of the input's types with values of the quantity `type`.
struct TypePairing {
  std::map<int, std::int64_t> value_of_label;
  std::map<std::int64_t, int> label_of_value;
  bool is_one_to_one = true;

  void add(int label, std::int64_t value) {
    is_one_to_one = is_one_to_one && value_of_label.emplace(label, value).first->second == value &&
                    label_of_value.emplace(value, label).first->second == label;
  }
};

/// The particles must still be on the ranks that have read them.
TypePairing pair_the_types(const Engine& engine, const formats::Frame& input) {
  TypePairing own;
  for (int type = 0; type < std::ssize(engine.layout().types); ++type) {
    const int quantity = type_quantity_of(engine.layout().types[type]);
    if (quantity < 0) continue;
    const Ids ids = runtime::own_ids(engine.state(), type);
    const abi::Words values = runtime::read_own_by_id(engine.state(), type, quantity);
    for (std::size_t row = 0; row < input.count(); ++row) {
      const auto found = std::ranges::lower_bound(ids, input.ids[row]);
      if (found == ids.end() || *found != input.ids[row]) continue;
      own.add(input.types[row], abi::integer(values[found - ids.begin()]));
    }
  }
  abi::Words pairs;
  for (const auto& [label, value] : own.value_of_label) {
    pairs.insert(pairs.end(), {static_cast<abi::Word>(label), static_cast<abi::Word>(value)});
  }
  pairs = engine.ranks().concatenate(pairs);
  TypePairing all{{}, {}, engine.ranks().all(own.is_one_to_one)};
  for (std::size_t at = 0; at < pairs.size(); at += 2) {
    all.add(static_cast<int>(pairs[at]), abi::integer(pairs[at + 1]));
  }
  return all;
}

/// Gives each value of the quantity `type` the name of the input's type that its particles came from. That holds under
/// `set = { type = "type - 1" }` too. Where values and the input's types are not one to one, no value has a name.
std::vector<formats::Label> name_the_types(const Engine& engine, const formats::Frame& input) {
  auto [value_of_label, label_of_value, is_one_to_one] = pair_the_types(engine, input);
  if (!is_one_to_one || value_of_label.empty()) return {};

  // While the input's numbers stand, so do its types that no particle has.
  const std::vector<std::int64_t> numbers = formats::numbers_of(input.labels);
  if (std::ranges::all_of(value_of_label, [&](const auto& entry) { return numbers[entry.first] == entry.second; })) {
    for (int label = 0; label < std::ssize(numbers); ++label) label_of_value.emplace(numbers[label], label);
  }
  std::vector<formats::Label> labels;
  for (const auto& [value, label] : label_of_value) {
    const formats::Label& theirs = input.labels[label];
    const bool is_a_number = theirs.name == std::to_string(numbers[label]);
    labels.push_back({value, is_a_number ? "" : theirs.name, theirs.mass, theirs.residue, theirs.element});
  }
  return labels;
}

}  // namespace

void populate(Engine& engine, const Scene& scene, const Population& population) {
  engine.naming = population.naming;
  insert(engine, population.particles);
  for (const auto& [interaction, groups] : population.groups) {
    runtime::Connection connection{interaction, groups};
    settle_constants(engine, population.pending.at(interaction), connection.groups);
    runtime::apply(engine.state(), connection);
  }
  if (!scene.input) return;
  engine.naming.particle_types = name_the_types(engine, scene.input->frame);
  engine.naming.has_label_sections = scene.input->frame.has_label_sections ? 1 : 0;
}

}  // namespace pdsl::host
