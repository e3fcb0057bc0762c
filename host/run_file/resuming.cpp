#include "host/run_file/resuming.hpp"

#include <fmt/ranges.h>

#include "compiler/verify/uses.hpp"

namespace pdsl::host {
namespace {

std::string value_text(const abi::Words& words, const abi::Type& type) {
  constexpr std::size_t most_shown = 9;
  if (words.empty()) return "without a value";
  std::string text;
  for (const abi::Word word : std::span(words).first(std::min(words.size(), most_shown))) {
    if (!text.empty()) text += ", ";
    if (type.scalar == abi::Scalar::boolean) {
      text += word != 0 ? "true" : "false";
    } else {
      formats::append_value(text, word, type.scalar);
    }
  }
  return words.size() == 1 ? text : "[" + text + (words.size() > most_shown ? ", ...]" : "]");
}

/// Gives the index of a stored global in the model, if that has one of this name and type.
std::optional<int> find_global(const Model& model, const formats::Checkpoint::Global& stored) {
  const int index = syntax::find_named(model.layout().globals, stored.now.name);
  if (index < 0) return std::nullopt;
  const std::string type = model.layout().globals[index].type.text();
  return stored.now.type == type || stored.now.type == "mut " + type ? std::optional(index) : std::nullopt;
}

std::string skin_text(const std::optional<double>& skin) { return skin ? fmt::to_string(*skin) : "tuned"; }

}  // namespace

Resumption::Resumption(const Entry& run, const formats::Checkpoint& checkpoint, const Options& options)
    : run_(run), checkpoint_(checkpoint), options_(options) {
  // Version 1 does not say where a setting came from. One that the run file lacks must have been an option, and so is a
  // seed that differs from the run file's, more likely than not.
  const formats::Checkpoint::Given inferred{.seed = 1, .simulation = run.find("simulation") ? 0 : 1};
  given_ = checkpoint.given.value_or(inferred);
}

void Resumption::keep_settings(Options& merged) {
  if (!options_.seed && (given_.seed != 0 || !merged.seed)) {
    if (merged.seed.value_or(0) != checkpoint_.seed) kept_.push_back(fmt::format("the seed {}", checkpoint_.seed));
    merged.seed = checkpoint_.seed;
  }
  if (!options_.skin && given_.skin != 0 && !checkpoint_.fixed_skin.empty()) {
    merged.skin = checkpoint_.fixed_skin[0];
    kept_.push_back(fmt::format("the skin {}", *merged.skin));
  }
  if (options_.precision.empty() && given_.precision != 0) {
    merged.precision = checkpoint_.precision;
    kept_.push_back(merged.precision + " precision");
  }
}

std::string Resumption::keep_simulation(const Model& model, const std::string& otherwise) {
  const std::string& stored = checkpoint_.simulation;
  const auto& all = model.program().simulations;
  if (!options_.simulation.empty() || given_.simulation == 0 || syntax::find_named(all, stored) < 0) return otherwise;
  if (all.size() > 1) kept_.push_back(fmt::format("the simulation `{}`", stored));
  return stored;
}

/// This is for version 1. In an unchanged model, a value that neither the run file nor a default explains was an
/// option.
void Resumption::infer_given_globals(const Model& model) {
  if (checkpoint_.sources != model.sources()) return;
  const std::vector<Entry> stated = run_.entries("globals");
  for (const formats::Checkpoint::Global& stored : checkpoint_.globals) {
    const std::optional<int> index = find_global(model, stored);
    if (!index || stored.start.empty() || std::ranges::count(stated, stored.now.name, &Entry::name) > 0) continue;
    const std::optional<verify::Node>& value = model.program().globals[*index].value;
    const bool follows_others = value && !verify::reads_of(model.program(), *value, -1).empty();
    if (!follows_others && model.constants()[*index] != stored.start) given_.globals[stored.now.name] = "";
  }
}

Premises Resumption::premises() const {
  Values expressions;
  std::map<std::string, abi::Words> numbers;
  for (const formats::Checkpoint::Global& stored : checkpoint_.globals) {
    const auto given = given_.globals.find(stored.now.name);
    if (given == given_.globals.end()) continue;
    if (given->second.empty()) {
      numbers[given->first] = stored.start;
    } else {
      expressions.emplace(given->first, given->second);
    }
  }
  return either_of(premises_of(expressions), premises_of(numbers));
}

void Resumption::keep_globals(Model& model) {
  if (!checkpoint_.given) infer_given_globals(model);
  for (const formats::Checkpoint::Global& stored : checkpoint_.globals) {
    const std::string& name = stored.now.name;
    if (!given_.globals.contains(name) || options_.globals.contains(name) || options_.tables.contains(name)) continue;
    const std::optional<int> index = find_global(model, stored);
    if (index && checkpoint_.tables.contains(name)) {
      model.define(*index, checkpoint_.tables.at(name));
      kept_.push_back(fmt::format("the table `{}`", name));
      continue;
    }
    if (!index || std::ssize(stored.start) != model.layout().globals[*index].type.size()) {
      lost_.push_back(name);
      given_.globals.erase(name);
      continue;
    }
    const std::string& expression = given_.globals.at(name);
    if (expression.empty()) {
      model.define(*index, stored.start);
    } else {
      model.define(*index, Value(expression));
    }
    kept_.push_back(
        fmt::format("{} = {}", name,
                    expression.empty() ? value_text(stored.start, model.layout().globals[*index].type) : expression));
  }
}

std::vector<std::string> Resumption::differences(const Engine& engine) const {
  const Model& model = engine.model();
  std::vector<std::string> found;
  if (engine.state().seed != checkpoint_.seed) {
    found.push_back(fmt::format("the seed was {}, and is now {}", checkpoint_.seed, engine.state().seed));
  }
  if (model.simulation() != checkpoint_.simulation) found.push_back(change_of_simulation(checkpoint_, model));
  for (const formats::Checkpoint::Global& stored : checkpoint_.globals) {
    const std::optional<int> index = find_global(model, stored);
    if (!index) continue;
    const auto tables = checkpoint_.tables.find(stored.now.name);
    if (tables != checkpoint_.tables.end() && model.has_tables(*index) && tables->second != model.tables(*index)) {
      found.push_back(fmt::format("the table `{}` has changed", stored.now.name));
    }
    const abi::Words start = start_of(checkpoint_, stored, model.layout().globals[*index]);
    const abi::Words now = model.constants()[*index].value_or(start);
    if (now == start) continue;
    const abi::Type& type = model.layout().globals[*index].type;
    found.push_back(
        fmt::format("`{}` was {}, and is now {}", stored.now.name, value_text(start, type), value_text(now, type)));
  }
  for (const std::string& name : lost_) {
    found.push_back(fmt::format("`{}` was given, and the model no longer has it", name));
  }
  const std::optional<double> skin =
      checkpoint_.fixed_skin.empty() ? std::nullopt : std::optional(checkpoint_.fixed_skin[0]);
  if (skin != engine.fixed_skin) {
    found.push_back(fmt::format("the skin was {}, and is now {}", skin_text(skin), skin_text(engine.fixed_skin)));
  }
  if (const std::string now = name_of_precision(engine.precision()); now != checkpoint_.precision) {
    found.push_back(fmt::format("the precision was {}, and is now {}", checkpoint_.precision, now));
  }
  for (const formats::Checkpoint::Mesh& mesh : checkpoint_.meshes) {
    const int order = engine.state().mesh(model.mesh_index(mesh.name)).order;
    if (order == mesh.order) continue;
    found.push_back(fmt::format("the order of `{}` was {}, and is now {}", mesh.name, mesh.order, order));
  }
  for (const auto& [interaction, settings] : engine.state().long_range) {
    const auto stored = checkpoint_.long_range.find(model.layout().interactions[interaction].name);
    if (stored == checkpoint_.long_range.end() || stored->second.wishes == settings.wishes) continue;
    found.push_back(fmt::format("the fixed parameters of `{}` have changed", stored->first));
  }
  const auto text_of = &Sources::value_type::second;
  if (!std::ranges::equal(checkpoint_.sources, model.sources(), {}, text_of, text_of)) {
    found.emplace_back("the text of the model has changed");
  }
  return found;
}

void Resumption::report(const Engine& engine, const Options& options, const std::string& name) const {
  if (options.on_note) {
    options.on_note(
        fmt::format("going on from step {}, with the particles, groups and box of {}", checkpoint_.step, name));
    if (!kept_.empty()) options.on_note(fmt::format("keeping what that run was given: {}", fmt::join(kept_, ", ")));
  }
  const std::vector<std::string> found = differences(engine);
  if (found.empty()) return;
  engine.model().warn(fmt::format("{}: warning: this run differs from the one that saved the checkpoint:\n  {}", name,
                                  fmt::join(found, "\n  ")));
}

}  // namespace pdsl::host
