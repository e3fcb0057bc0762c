#include "host/engine/engine.hpp"

#include <utility>

#include "compiler/emit/emit.hpp"
#include "host/engine/arrays.hpp"
#include "host/engine/long_range.hpp"
#include "host/engine/meshes.hpp"
#include "runtime-core/state/state_copy.hpp"

namespace pdsl::host {
namespace {

/// Gives the least square whose root is not below the cutoff, so that testing squares is exactly the test `r < cutoff`.
double squared_cutoff(double cutoff) {
  double square = cutoff * cutoff;
  while (square > 0 && std::sqrt(std::nextafter(square, 0.0)) >= cutoff) square = std::nextafter(square, 0.0);
  while (std::sqrt(square) < cutoff) square = std::nextafter(square, 2 * square);
  return square;
}

std::string expression_in(const Value& value) {
  const auto* text = std::get_if<std::string>(&value);
  return text != nullptr ? *text : "";
}

}  // namespace

void note_given(const Options& options, formats::Checkpoint::Given& given) {
  if (options.seed) given.seed = 1;
  if (!options.simulation.empty()) given.simulation = 1;
  if (options.skin) given.skin = 1;
  if (!options.precision.empty()) given.precision = 1;
  for (const auto& [name, value] : options.globals) given.globals[name] = expression_in(value);
  for (const auto& [name, tables] : options.tables) given.globals[name] = "";
}

Engine::Engine(Model model, const runtime::Box& box, const Options& options, std::shared_ptr<runtime::Ranks> ranks,
               std::unique_ptr<runtime::Module> built)
    : fixed_skin(options.skin),
      model_(std::move(model)),
      precision_(precision_of(options, built.get())),
      ranks_(std::move(ranks)),
      backend_(open_backend(options, built.get(), *ranks_)),
      state_(*backend_.device, layout(), box, *ranks_),
      executor_(state_),
      has_value_(layout().globals.size()),
      main_(std::move(built)),
      main_was_given_(main_ != nullptr) {
  if (!(options.skin.value_or(0) >= 0 && options.skin.value_or(0) < 1e30)) {
    refuse("the skin must be zero or a positive length");
  }
  if (main_) {
    if (ranks_->are_several() && !main_->code().suits_ranks) {
      refuse("the module is from a pdslc that knew no ranks\nhelp: build it again");
    }
    description_ = part_for(*main_, model_);
    if (description_ == nullptr) refuse("the module was built without the simulation `{}`", model_.simulation());
    main_->load_onto(*backend_.device);
  }
  state_.seed = options.seed.value_or(0);
  note_given(options, given);
  model_.check_premises();
  write_constants();
  write_tables();
  lay_out_meshes(state_, model_, options);
  for (const auto& [name, fixed] : options.long_range) {
    state_.long_range[model_.long_range_index(name)].wishes = wishes_of(fixed, box);
  }
  if (options.on_note) state_.tell = options.on_note;
  state_.warn = [this](const std::string& warning) { model_.warn(warning); };
}

void Engine::set_bookmark(const Bookmark& bookmark) {
  scheduler_.reset();
  bookmark_ = bookmark;
}

void Engine::write_constants() {
  for (int index = 0; index < std::ssize(layout().globals); ++index) {
    if (const auto& value = model_.constants()[index]) write_global(index, *value);
  }
}

void Engine::write_tables() {
  if (state_.tables().empty()) return;
  Splines all = state_.tables();
  for (int index = 0; index < std::ssize(layout().globals); ++index) {
    if (model_.has_tables(index)) std::ranges::copy(model_.tables(index), all.begin() + layout().first_table(index));
  }
  state_.set_tables(std::move(all));
}

void Engine::set_tables(int index, Splines tables) {
  model_.define(index, std::move(tables));
  given.globals[layout().globals[index].name] = "";
  write_tables();
}

void Engine::write_global(int index, const abi::Words& words) {
  state_.write_globals(layout().global_slot(index), words);
  has_value_[index] = true;
}

abi::Words Engine::global(int index) const {
  if (layout().globals[index].type.is_table()) refuse("`{}` has tables, not numbers", layout().globals[index].name);
  if (!has_value_[index]) refuse("the global `{}` has no value yet", layout().globals[index].name);
  return state_.read_globals(layout().global_slot(index), layout().globals[index].type.size());
}

void Engine::set_global(int index, const Value& value) {
  model_.require_numbers(index);
  const abi::Variable& declared = layout().globals[index];
  const bool has_started = bookmark().progress.is_initialised || bookmark().progress.is_within_step();
  const auto* text = std::get_if<std::string>(&value);
  if (declared.is_mutable && (has_started || has_had_a_stage)) {
    return write_global(index, text != nullptr ? evaluate(model_.expression(Text::alone(*text), -1, declared.type))
                                               : to_words(std::get<Array>(value), declared));
  }
  if (has_started) {
    refuse("the global `{}` is fixed once the simulation has run\nhelp: declare it `mut`", declared.name);
  }
  if (has_had_a_stage || model_.globals_of_stages().contains(index)) {
    const abi::Words words = text != nullptr ? model_.constant(Text::alone(*text), declared.type)
                                             : to_words(std::get<Array>(value), declared);
    return begin({.simulation = model_.simulation(), .globals = {{index, words}}});
  }
  const lower::Constants before = model_.constants();
  model_.redefine(index, value);
  given.globals[declared.name] = expression_in(value);
  write_constants();
  follow_model(before);
}

/// Lets go of what was built for another simulation, or with other values folded in.
void Engine::follow_model(const lower::Constants& before) {
  bool has_same_values = true;
  for (int index = 0; index < std::ssize(before); ++index) {
    const std::optional<abi::Words>& now = model_.constants()[index];
    if (layout().globals[index].is_mutable || before[index] == now) continue;
    has_same_values = false;
    if (now) write_global(index, *now);
  }
  if (has_same_values && main_ && description_->provenance.simulation == model_.simulation()) return;
  scheduler_.reset();
  executor_.forget_surveys();
  if (!has_same_values) {
    extensions_.clear();
    updates_.clear();
    pair_listings_.clear();
    has_cutoffs_ = false;
  }
  description_ = main_ ? part_for(*main_, model_) : nullptr;
  if (main_was_given_ || (description_ != nullptr && description_->provenance.folded == model_.foldable_globals())) {
    return;
  }
  description_ = nullptr;
  main_.reset();
}

void Engine::begin(const Stage& stage) {
  const runtime::Scheduler::Progress progress = bookmark().progress;
  if (progress.is_within_step()) {
    refuse("a stage cannot begin in the middle of a step\nhelp: `run(1)` finishes the step");
  }
  if (main_was_given_) {
    Model trial = model_;
    trial.begin(stage);
    if (part_for(*main_, trial) == nullptr || !main_->code().knows_strain_and_stages) {
      refuse("the module was built without a stage of `{}`\nhelp: build it from a run file that has that stage",
             stage.simulation);
    }
  }
  const lower::Constants before = model_.constants();
  model_.begin(stage);
  for (const auto& [global, words] : stage.globals) write_global(global, words);
  has_had_a_stage = has_had_a_stage || progress.is_initialised;
  set_bookmark({});
  follow_model(before);
  state_.stage_start = state_.step;
  state_.drop_anchors();
}

std::optional<runtime::Part> Engine::holder_of(const Expression& expression) const {
  if (main_ && description_->routines.contains(expression.key)) return part();
  for (const std::unique_ptr<runtime::Module>& module : extensions_) {
    if (module->description().routines.contains(expression.key)) {
      return runtime::Part{module->description(), module->code()};
    }
  }
  return std::nullopt;
}

void Engine::check_values(const std::set<int>& needed_globals, const abi::Provenance& provenance) const {
  for (const int index : needed_globals) {
    if (!has_value_[index] && !model_.has_tables(index)) model_.report_missing(index);
    const std::string& name = layout().globals[index].name;
    if (provenance.folded.contains(name) && provenance.folded.at(name) != model_.constants()[index]) {
      refuse(
          "the module was built with another value of `{}`, which is part of its code\nhelp: build it again with this "
          "value, or from a model that gives it none",
          name);
    }
  }
}

std::unique_ptr<runtime::Module> Engine::build(const plan::Plan& plan) {
  check_values(plan.needed_globals, plan.provenance);
  auto module = std::make_unique<runtime::Module>(compile_on_first_rank(plan));
  module->load_onto(*backend_.device);
  ranks_->meet();  // No rank must keep a module that another lacks.
  return module;
}

/// The other ranks get the module as a message, so they need no compiler and no folder in common.
std::filesystem::path Engine::compile_on_first_rank(const plan::Plan& plan) {
  std::filesystem::path own;
  const auto compile = [&] {
    own = toolchain::cached_module(emit::source(plan, backend_.platform.target), backend_.platform);
  };
  if (!ranks_->are_several()) {
    compile();
    return own;
  }
  try {
    if (ranks_->is_first()) compile();
    const std::string name = ranks_->of_first(own.filename());
    const std::string bytes = ranks_->of_first(ranks_->is_first() ? toolchain::bytes_of_module(own) : "");
    return ranks_->is_first() ? own : toolchain::adopt_module(name, bytes);
  } catch (const toolchain::BuildError& error) {
    throw runtime::Fault(error.what());  // That is a kind which the ranks can tell one another of.
  }
}

void Engine::compile(const std::vector<const Expression*>& expressions, bool with_schedule,
                     std::span<const Stage> later) {
  std::vector<const Expression*> missing;
  std::ranges::copy_if(expressions, std::back_inserter(missing),
                       [&](const Expression* expression) { return !holder_of(*expression); });
  if (with_schedule) {
    model_.require_simulation();
    model_.check_cutoffs_and_accuracies();
  }
  if (main_ && with_schedule) check_values(description_->needed_globals, description_->provenance);
  const ir::Tradeoffs tradeoffs = emit::tradeoffs_of(backend_.platform.target);
  if (with_schedule && !main_) {
    main_ = build(model_.lower_stages(later, missing, {tradeoffs, precision_}));
    description_ = &main_->description();
  } else if (!missing.empty()) {
    // Expressions compute in double, so a module of those alone serves both precisions.
    extensions_.push_back(build(model_.lower(/*with_schedule=*/false, missing, {tradeoffs})));
  }
}

void Engine::write_cutoffs() {
  if (has_cutoffs_) return;
  abi::Words slots;
  for (const double cutoff : model_.cutoffs()) {
    slots.push_back(abi::word(layout().interactions[slots.size()].is_by_size() ? cutoff : squared_cutoff(cutoff)));
  }
  state_.write_globals(layout().cutoff_slot(0), slots);
  for (auto& [interaction, settings] : state_.long_range) settings.accuracy = model_.accuracy(interaction);
  has_cutoffs_ = true;
}

runtime::Scheduler& Engine::scheduler() {
  if (scheduler_) return *scheduler_;
  compile({}, true);
  write_cutoffs();
  scheduler_ = ranks_->together([&] {
    return std::make_unique<runtime::Scheduler>(
        state_, executor_, part(), runtime::Reaches{model_.cutoffs(), fixed_skin}, bookmark_.progress, bookmark_.skin);
  });
  return *scheduler_;
}

abi::Words Engine::evaluate(const Expression& expression) {
  compile({&expression});
  const runtime::Part holder = holder_of(expression).value();
  if (&holder.description == description_ && !scheduler_) {
    check_values(description_->needed_globals, description_->provenance);
  }
  if (!holder.description.surveys.empty()) write_cutoffs();
  return executor_.evaluate(holder, holder.description.routines.at(expression.key));
}

void Engine::update(const std::vector<std::string>& names) {
  const std::vector<verify::Selection> parts = model_.joint_update(names);
  if (!updates_.contains(parts)) {
    updates_.emplace(parts,
                     build(model_.lower_update(parts, {emit::tradeoffs_of(backend_.platform.target), precision_})));
  }
  write_cutoffs();
  runtime::StateCopy before;
  before.take(state_);
  try {
    ranks_->together([&] { executor_.update({updates_[parts]->description(), updates_[parts]->code()}); });
  } catch (const runtime::Fault&) {
    before.restore(state_);
    state_.drop_anchors();
    throw;
  }
}

abi::Words Engine::list_pairs(int interaction) {
  if (!pair_listings_.contains(interaction)) {
    const lower::Arithmetic in_double{emit::tradeoffs_of(backend_.platform.target)};
    pair_listings_.emplace(interaction, build(model_.lower_pair_listing(interaction, in_double)));
  }
  write_cutoffs();
  const runtime::Module& module = *pair_listings_[interaction];
  return executor_.list_pairs({module.description(), module.code()});
}

void Engine::evaluate_for_edit(const Expression& expression) {
  if (repeats.step != state_.step) repeats = {state_.step, {}};
  // A kernel scrambles its seed. Any odd factor serves, and a large one keeps clear of the seeds that people choose.
  constexpr std::uint64_t spacing = 0x9E3779B97F4A7C15;
  const std::uint64_t seed = state_.seed;
  state_.seed += spacing * repeats.counts[expression.key];
  try {
    ranks_->together([&] { evaluate(expression); });
  } catch (...) {
    state_.seed = seed;
    throw;
  }
  state_.seed = seed;
  ++repeats.counts[expression.key];
}

}  // namespace pdsl::host
