#include "host/run_file/stages.hpp"

namespace pdsl::host {
namespace {

std::vector<Entry> stage_tables(const Entry& run) {
  const std::optional<Entry> stages = run.find("stage");
  return stages ? stages->items() : std::vector<Entry>();
}

/// An expression sees the values that the globals had before this stage.
GlobalValues globals_of(const Entry& table, Model& model) {
  GlobalValues values;
  for (const Entry& entry : table.entries("globals")) {
    const int index = located(entry.key_span(), [&] { return model.global_index(entry.name()); });
    const abi::Variable& global = model.layout().globals[index];
    if (global.type.is_table() || entry.has_table()) {
      entry.fail(
          "a stage gives its globals numbers, and no tables or files\nhelp: keep an array of tables, and let the stage "
          "give its index");
    }
    values[index] = located(entry.span(), [&] {
      return entry.has_expression() ? model.constant(entry.text(), global.type) : to_words(entry.numbers(), global);
    });
  }
  return values;
}

std::string simulation_of(const Entry& table, const Model& model) {
  const std::vector<verify::Simulation>& all = model.program().simulations;
  if (all.size() == 1 && !table.find("simulation")) return all[0].name;
  const Entry name = table.at("simulation");
  return all[located(name.span(), [&] { return index_named(all, name.string(), "the model has no simulation"); })].name;
}

}  // namespace

std::vector<Section> sections_of(const Entry& run) {
  std::vector<Section> sections = {{run}};
  for (const Entry& table : stage_tables(run)) sections.push_back({table, std::ssize(sections) - 1});
  return sections;
}

std::vector<Stage> read_stages(RunFile& file, const Model& model, const Options& options) {
  const Entry& run = file.root();
  if (!run.find("stage")) return {};
  for (const char* of_whole_run : {"steps", "simulation"}) {
    const std::optional<Entry> entry = run.find(of_whole_run);
    if (entry) {
      raise_at(entry->key_span(),
               fmt::format("a run with stages gives `{}` in each [[stage]], and not here", of_whole_run));
    }
  }
  if (!options.simulation.empty()) {
    run.at("stage").fail("each stage names its own simulation, so no option can choose one");
  }
  if (stage_tables(run).empty()) run.at("stage").fail("`stage` is empty");

  Model staged = model;
  staged.set_globals_of_stages({});
  std::vector<Stage> stages;
  for (const Entry& table : stage_tables(run)) {
    table.only({"simulation", "steps", "globals", "log", "output", "average"});
    Stage& stage =
        stages.emplace_back(Stage{.simulation = simulation_of(table, staged), .globals = globals_of(table, staged)});
    located(table.find("globals").value_or(table).span(), [&] { staged.begin(stage); });
    file.calculate_in_stage(staged.globals_of_stages());
    stage.steps = table.at("steps").integer(0);
  }
  file.calculate_in_stage({});
  return stages;
}

void enter_stage(Model& model, std::span<const Stage> stages, std::int64_t number) {
  if (stages.empty()) return;
  model.set_globals_of_stages({});
  for (const Stage& stage : stages.first(number + 1)) model.begin(stage);
}

std::int64_t stage_to_resume(const Entry& run, std::span<const Stage> stages, const formats::Checkpoint& checkpoint) {
  const std::int64_t number = checkpoint.stage.number;
  if (stages.empty()) return 0;
  if (number < 0) {
    run.at("stage").fail(
        "the checkpoint is of a run without stages, so it is in none of these\nhelp: write its state to a file, and "
        "give that as [input]");
  }
  if (number >= std::ssize(stages)) {
    run.at("stage").fail(
        fmt::format("the checkpoint is in stage {}, but the run file has only {}", number + 1, stages.size()));
  }
  return number;
}

void check_stages(Model model, std::span<const Stage> later, const std::vector<const Expression*>& expressions,
                  abi::Precision precision) {
  for (std::size_t next = 0;; ++next) {
    model.check_cutoffs_and_accuracies();
    for (const int global : model.lower(true, expressions, {.precision = precision}).needed_globals) {
      if (!model.has_value(global)) model.report_missing(global);
    }
    if (next == later.size()) return;
    model.begin(later[next]);
  }
}

void check_module_has_stages(const runtime::Module& module, Model model, std::span<const Stage> later) {
  for (const Stage& stage : later) {
    model.begin(stage);
    const abi::Description* part = part_for(module, model);
    const auto has_other_value = [&](int global) {
      const auto folded = part->provenance.folded.find(model.layout().globals[global].name);
      return folded != part->provenance.folded.end() && folded->second != model.constants()[global];
    };
    if (part == nullptr || !module.code().knows_strain_and_stages ||
        std::ranges::any_of(part->needed_globals, has_other_value)) {
      refuse("the module was built without this run's stage of `{}`\nhelp: build it again, from this run file",
             stage.simulation);
    }
  }
}

}  // namespace pdsl::host
