#include "host/engine/engine.hpp"

#include <utility>

#include "compiler/emit/emit.hpp"
#include "host/engine/arrays.hpp"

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

bool was_built_from(const runtime::Module& module, const Model& model) {
  const abi::Description& built = module.description();
  return built.provenance.sources == model.sources() && built.provenance.simulation == model.simulation() &&
         built.state.dimension == model.layout().dimension;
}

Model model_of(const runtime::Module& module, int dimension, const Options& options) {
  const abi::Description& description = module.description();
  if (description.state.dimension != dimension) {
    refuse("the module was built for {} dimensions, and the box has {}\nhelp: build it with --dim {}",
           description.state.dimension, dimension, dimension);
  }
  Model model(
      Origin::stored(description.provenance.sources), dimension, [](const std::string& /*seen when it was built*/) {},
      premises_of(description.provenance.folded));
  model.send_warnings_to(options.on_warning);
  if (!options.simulation.empty() && options.simulation != description.provenance.simulation) {
    refuse("the module was built for another simulation than `{}`", options.simulation);
  }
  model.choose_simulation(description.provenance.simulation);
  for (const auto& [name, words] : description.provenance.folded) model.define(model.global_index(name), words);
  return model;
}

Engine::Engine(Model model, const runtime::Box& box, const Options& options, std::unique_ptr<runtime::Module> built)
    : fixed_skin(options.skin),
      model_(std::move(model)),
      precision_(precision_of(options, built.get())),
      backend_(open_backend(options, built.get())),
      state_(*backend_.device, layout(), box),
      executor_(state_),
      has_value_(layout().globals.size()),
      main_(std::move(built)),
      main_was_given_(main_ != nullptr) {
  if (!(options.skin.value_or(0) >= 0 && options.skin.value_or(0) < 1e30)) {
    refuse("the skin must be zero or a positive length");
  }
  if (main_) main_->load_onto(*backend_.device);
  state_.seed = options.seed.value_or(0);
  note_given(options, given);
  model_.check_premises();
  write_constants();
  write_tables();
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
  if (declared.is_mutable && has_started) {
    const auto* text = std::get_if<std::string>(&value);
    return write_global(index, text != nullptr ? evaluate(model_.expression(Text::alone(*text), -1, declared.type))
                                               : to_words(std::get<Array>(value), declared));
  }
  if (has_started) {
    refuse("the global `{}` is fixed once the simulation has run\nhelp: declare it `mut`", declared.name);
  }
  const lower::Constants before = model_.constants();
  model_.redefine(index, value);
  given.globals[declared.name] = expression_in(value);
  write_constants();
  for (std::size_t other = 0; other < before.size(); ++other) {
    if (layout().globals[other].is_mutable || before[other] == model_.constants()[other]) continue;
    // What was built may have the old value folded in.
    scheduler_.reset();
    extensions_.clear();
    if (!main_was_given_) main_.reset();
  }
}

const runtime::Module* Engine::holder_of(const Expression& expression) const {
  if (main_ && main_->description().routines.contains(expression.key)) return main_.get();
  const auto found = std::ranges::find_if(
      extensions_, [&](const auto& module) { return module->description().routines.contains(expression.key); });
  return found == extensions_.end() ? nullptr : found->get();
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

void Engine::compile(const std::vector<const Expression*>& expressions, bool with_schedule) {
  std::vector<const Expression*> missing;
  std::ranges::copy_if(expressions, std::back_inserter(missing),
                       [&](const Expression* expression) { return holder_of(*expression) == nullptr; });
  if (with_schedule) {
    model_.require_simulation();
    model_.cutoffs();
  }
  if (main_ && with_schedule) check_values(main_->description().needed_globals, main_->description().provenance);
  with_schedule = with_schedule && !main_;
  if (missing.empty() && !with_schedule) return;
  // Expressions have no pair loops, so a module of those alone serves both precisions.
  const lower::Arithmetic arithmetic{emit::tradeoffs_of(backend_.platform.target),
                                     with_schedule ? precision_ : abi::Precision::all_double};
  const plan::Plan plan = model_.lower(with_schedule, missing, arithmetic);
  check_values(plan.needed_globals, plan.provenance);
  auto module = std::make_unique<runtime::Module>(
      toolchain::cached_module(emit::source(plan, backend_.platform.target), backend_.platform));
  module->load_onto(*backend_.device);
  (with_schedule ? main_ : extensions_.emplace_back()) = std::move(module);
}

runtime::Scheduler& Engine::scheduler() {
  if (scheduler_) return *scheduler_;
  compile({}, true);
  const std::vector<double> cutoffs = model_.cutoffs();
  abi::Words squares;
  for (const double cutoff : cutoffs) squares.push_back(abi::word(squared_cutoff(cutoff)));
  state_.write_globals(layout().cutoff_slot(0), squares);
  scheduler_ = std::make_unique<runtime::Scheduler>(state_, executor_, *main_, runtime::Reaches{cutoffs, fixed_skin},
                                                    bookmark_.progress, bookmark_.skin);
  return *scheduler_;
}

abi::Words Engine::evaluate(const Expression& expression) {
  compile({&expression});
  const runtime::Module& module = *holder_of(expression);
  if (&module == main_.get() && !scheduler_) {
    check_values(module.description().needed_globals, module.description().provenance);
  }
  return executor_.evaluate(module, module.description().routines.at(expression.key));
}

void Engine::evaluate_for_edit(const Expression& expression) {
  if (repeats.step != state_.step) repeats = {state_.step, {}};
  // A kernel scrambles its seed. Any odd factor serves, and a large one keeps clear of the seeds that people choose.
  constexpr std::uint64_t spacing = 0x9E3779B97F4A7C15;
  const std::uint64_t seed = state_.seed;
  state_.seed += spacing * repeats.counts[expression.key];
  try {
    evaluate(expression);
  } catch (...) {
    state_.seed = seed;
    throw;
  }
  state_.seed = seed;
  ++repeats.counts[expression.key];
}

}  // namespace pdsl::host
