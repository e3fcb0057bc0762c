#pragma once

#include "host/engine/built_modules.hpp"
#include "host/engine/edit.hpp"
#include "host/engine/precision.hpp"
#include "host/engine/target.hpp"
#include "host/formats/checkpoint.hpp"
#include "runtime-core/schedule/scheduler.hpp"

namespace pdsl::host {

/// Joins the compiler and the runtime: a model, its state on a device, and the modules built for it when first needed.
/// Every rank has one, and all that touches the particles or the modules is collective.
class Engine {
 public:
  /// `built` is a module to run in place of compiling one.
  Engine(Model model, const runtime::Box& box, const Options& options, std::shared_ptr<runtime::Ranks> ranks,
         std::unique_ptr<runtime::Module> built = {});

  Model& model() { return model_; }
  const Model& model() const { return model_; }
  const abi::StateLayout& layout() const { return model_.layout(); }
  runtime::State& state() { return state_; }
  const runtime::State& state() const { return state_; }
  const Backend& backend() const { return backend_; }
  runtime::Ranks& ranks() const { return *ranks_; }
  abi::Precision precision() const { return precision_; }
  void set_profile(runtime::Profile* profile) { executor_.profiler.profile = profile; }

  /// Builds one module for all that is still missing of these, and of the schedule if asked, with
  /// that of some later stages.
  void compile(const std::vector<const Expression*>& expressions, bool with_schedule = false,
               std::span<const Stage> later = {});
  /// Gives the scheduler, ready to run.
  runtime::Scheduler& scheduler();
  const std::vector<std::string>& callbacks() const { return part().description.callbacks; }
  const abi::Provenance& provenance() const { return part().description.provenance; }

  /// Goes on with another simulation, or starts the same afresh. Its `init` has yet to run.
  void begin(const Stage& stage);
  /// Refreshes the targets of some interactions, which are named as after the word `update`.
  void update(const std::vector<std::string>& names);
  /// Gives a record for each of this rank's pairs of a pair interaction, as abi::event::ListedPair has it.
  abi::Words list_pairs(int interaction);

  /// A value for each particle is left in the scratch column, and any other returned.
  abi::Words evaluate(const Expression& expression);
  /// Does the same for an edit. Made again in one step, it draws new random numbers, so thinning twice thins twice.
  void evaluate_for_edit(const Expression& expression);

  bool has_value(int global) const { return has_value_[global]; }
  abi::Words global(int index) const;
  void set_global(int index, const Value& value);
  void set_tables(int index, Splines tables);
  void write_global(int index, const abi::Words& words);

  /// What a checkpoint keeps of the scheduler. It waits here until there is one.
  struct Bookmark {
    runtime::Scheduler::Progress progress;
    runtime::Skin skin;
  };
  Bookmark bookmark() const { return scheduler_ ? Bookmark{scheduler_->progress(), scheduler_->skin()} : bookmark_; }
  /// The scheduler starts afresh from there, and builds its lists from the anchors in the state.
  void set_bookmark(const Bookmark& bookmark);

  std::optional<double> fixed_skin;
  std::optional<std::int64_t> stage_number;  ///< In a run file with stages, this counts them from 0.
  bool has_had_a_stage = false;              ///< This is set once `begin` has ended a simulation that had run.
  formats::Checkpoint::Given given;
  formats::Naming naming;
  std::vector<Edit> waiting_edits;  ///< These were asked for in a callback, and are made when the time step ends.

  /// How often each expression has been used for an edit in one step, by its key.
  struct Repeats {
    std::int64_t step = 0;
    std::map<std::string, std::int64_t> counts;
  };
  Repeats repeats;

 private:
  void write_constants();
  void write_tables();
  void check_values(const std::set<int>& needed_globals, const abi::Provenance& provenance) const;
  void write_cutoffs();
  void follow_model(const lower::Constants& before);
  std::unique_ptr<runtime::Module> build(const plan::Plan& plan);
  std::filesystem::path compile_on_first_rank(const plan::Plan& plan);
  runtime::Part part() const { return {*description_, main_->code()}; }
  std::optional<runtime::Part> holder_of(const Expression& expression) const;

  Model model_;
  abi::Precision precision_;
  std::shared_ptr<runtime::Ranks> ranks_;
  Backend backend_;
  runtime::State state_;
  runtime::Executor executor_;
  std::vector<bool> has_value_;
  std::unique_ptr<runtime::Module> main_;
  const abi::Description* description_ = nullptr;  ///< This is the part of that module for the stage at hand.
  bool main_was_given_;
  bool has_cutoffs_ = false;
  std::map<std::vector<verify::Selection>, std::unique_ptr<runtime::Module>> updates_;
  std::map<int, std::unique_ptr<runtime::Module>> pair_listings_;  ///< The key is the interaction.
  std::vector<std::unique_ptr<runtime::Module>> extensions_;
  std::unique_ptr<runtime::Scheduler> scheduler_;
  Bookmark bookmark_;
};

/// Notes which settings these options give.
void note_given(const Options& options, formats::Checkpoint::Given& given);

}  // namespace pdsl::host
