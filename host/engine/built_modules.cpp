#include "host/engine/built_modules.hpp"

#include "compiler/verify/uses.hpp"

namespace pdsl::host {
namespace {

/// A default that follows from other globals stays a formula where it can, so that it follows the stages too.
void define_values_before_stages(Model& model, const std::map<std::string, abi::Words>& values) {
  for (const bool takes_formulas : {false, true}) {
    for (const auto& [name, words] : values) {
      const int index = model.global_index(name);
      const std::optional<verify::Node>& value = model.program().globals[index].value;
      const bool is_formula = value && !verify::reads_of(model.program(), *value, -1).empty();
      if (is_formula == takes_formulas && model.constants()[index] != words) model.define(index, words);
    }
  }
}

}  // namespace

const abi::Description* part_for(const runtime::Module& module, const Model& model) {
  std::vector<const abi::Description*> parts = {&module.description()};
  for (const abi::Description& stage : module.description().later_stages) parts.push_back(&stage);
  std::erase_if(parts, [&](const abi::Description* part) { return part->provenance.simulation != model.simulation(); });
  if (parts.empty()) return nullptr;
  const std::map<std::string, abi::Words> values = model.foldable_globals();
  const auto differences = [&](const abi::Description* part) {
    return std::ranges::count_if(part->provenance.folded, [&](const auto& folded) {
      return !values.contains(folded.first) || values.at(folded.first) != folded.second;
    });
  };
  return std::ranges::min(parts, {}, differences);
}

bool was_built_from(const runtime::Module& module, const Model& model) {
  const abi::Description& built = module.description();
  return built.provenance.sources == model.sources() && built.state.dimension == model.layout().dimension &&
         part_for(module, model) != nullptr;
}

Model model_of(const runtime::Module& module, int dimension, const Options& options) {
  const abi::Description& description = module.description();
  const abi::Provenance& provenance = description.provenance;
  if (description.state.dimension != dimension) {
    refuse("the module was built for {} dimensions, and the box has {}\nhelp: build it with --dim {}",
           description.state.dimension, dimension, dimension);
  }
  Model model(
      Origin::stored(provenance.sources), dimension, [](const std::string& /*seen when it was built*/) {},
      premises_of(provenance.folded));
  model.send_warnings_to(options.on_warning);
  if (!options.simulation.empty() && options.simulation != provenance.simulation) {
    refuse("the module was built for another simulation than `{}`", options.simulation);
  }
  model.choose_simulation(provenance.simulation);
  if (provenance.before_stages.empty()) {
    for (const auto& [name, words] : provenance.folded) model.define(model.global_index(name), words);
    return model;
  }
  define_values_before_stages(model, provenance.before_stages);
  GlobalValues of_first_stage;
  for (const auto& [name, words] : provenance.folded) {
    const int index = model.global_index(name);
    if (model.constants()[index] != words) of_first_stage[index] = words;
  }
  model.set_globals_of_stages(of_first_stage);
  return model;
}

}  // namespace pdsl::host
