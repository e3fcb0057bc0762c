#pragma once

#include <filesystem>

#include "compiler/lower/constants.hpp"
#include "compiler/lower/group_formula.hpp"
#include "compiler/lower/lower.hpp"
#include "compiler/syntax/imports.hpp"
#include "host/engine/arrays.hpp"
#include "host/engine/faults.hpp"
#include "pdsl/options.hpp"

namespace pdsl::host {

/// Texts by key, the model's first. Modules and checkpoints keep them.
using Sources = std::vector<std::pair<std::string, std::string>>;

/// Where a model's text comes from.
struct Origin {
  syntax::Source model;
  syntax::SourceReader read;

  static Origin file(const std::filesystem::path& path);
  static Origin string(const std::string& text);
  static Origin stored(const Sources& sources);
};

/// PDSL that a user wrote outside the model: a source, from a byte on.
struct Text {
  syntax::SourcePtr source;
  std::size_t begin = 0;
  std::string advice = {};  ///< This is as in verify::Query.

  static Text alone(const std::string& text, const std::string& name = "<expression>");
  std::string_view view() const { return std::string_view(source->text).substr(begin); }
};

/// A verified expression. Its key names it in a module, and seeds its random numbers.
struct Expression {
  std::string key;
  verify::Query query;
  verify::Node node;
};

/// Says what a global will be given in place of its default. A length or a range of steps may depend on that, so it
/// must be known while the model is checked, before anything is defined.
using Premise = verify::Calculator::Given;
using Premises = std::function<Premise(const abi::Variable&)>;

Premises premises_of(Values values);
Premises premises_of(std::map<std::string, abi::Words> values);
/// Asks `second` only where `first` gives nothing.
Premises either_of(Premises first, Premises second);

/// Values for some globals, by their indices.
using GlobalValues = std::map<int, abi::Words>;

/// One simulation of several that a run goes through.
struct Stage {
  std::string simulation;
  std::int64_t steps = 0;     ///< It takes at most so many.
  GlobalValues globals = {};  ///< These hold from this stage on.
};

/// A verified model, with one of its simulations chosen and the values given to its globals.
class Model {
 public:
  Model(const Origin& origin, int dimension, std::function<void(const std::string&)> on_warning,
        Premises premises = premises_of(Values()));

  /// With no name, it chooses the only one, and throws if there are several.
  void choose_simulation(const std::string& name);
  /// Does the same, but leaves the choice for later if there is no name and there are several.
  void choose_simulation_if_clear(const std::string& name);
  /// Chooses the stage's simulation, and gives its globals their values. Throws, and changes nothing, if it cannot.
  void begin(const Stage& stage);
  std::string simulation() const { return simulation_ < 0 ? "" : program_.simulations[simulation_].name; }
  /// Throws if it has none.
  void require_simulation() const;
  /// Gives the blocks of the chosen simulation.
  std::span<const verify::StepBlock> blocks() const;

  /// Replaces a global's default.
  void define(int global, const Value& value);
  void define(int global, const Text& text);
  void define(int global, const abi::Words& words);
  void define(int global, Splines tables);
  /// Defines the globals and the tables of the options.
  void define(const Options& options);
  /// Defines a global later than the rest. Throws, and changes nothing, if a length or a range of steps would change.
  void redefine(int global, const Value& value);
  /// Throws unless each length and range of steps is still what the globals give.
  void check_premises() const;
  /// Throws if the global is of tables.
  void require_numbers(int global) const;
  bool has_tables(int global) const { return tables_.contains(global); }
  /// Throws unless the global is of tables, and has been given them.
  const Splines& tables(int global) const;
  bool has_value(int global) const { return constants()[global] || has_tables(global); }
  /// Gives the value that each global starts with, or that the stages so far have given it, if it has one.
  const lower::Constants& constants() const;
  lower::Constants constants_before_stages() const;
  const GlobalValues& globals_of_stages() const { return of_stages_; }
  /// Replaces all the values that stages have given.
  void set_globals_of_stages(GlobalValues values);
  abi::Words constant(const Text& text, const abi::Type& type);
  /// Gives one for each interaction, or zero. Throws for one that the simulation needs, and that has no sound value.
  std::vector<double> cutoffs() const;
  /// Throws for such a cutoff, and for such an accuracy.
  void check_cutoffs_and_accuracies() const;
  /// Gives the accuracy of a long-range interaction, or zero. It throws in the same cases.
  double accuracy(int interaction) const;
  [[noreturn]] void report_missing(int global) const;

  Expression expression(const Text& text, int type = -1, const std::optional<abi::Type>& wanted = {},
                        const std::string& purpose = "");
  /// Verifies an expression that is to give a quantity its value.
  Expression assignment(const Text& text, int type, int quantity);

  /// Makes an expression of one group of an interaction, which may read its members and these inputs.
  lower::GroupFormula group_formula(const Text& text, int interaction, const abi::Type& wanted,
                                    const std::vector<abi::Variable>& inputs);

  /// `with_schedule` is false for a module of expressions alone.
  plan::Plan lower(bool with_schedule, const std::vector<const Expression*>& expressions,
                   const lower::Arithmetic& arithmetic = {}, const lower::Trace& trace = {}) const;
  /// Lowers the simulation at hand and some stages after it, into the parts of one module. Each has the expressions.
  plan::Plan lower_stages(std::span<const Stage> later, const std::vector<const Expression*>& expressions,
                          const lower::Arithmetic& arithmetic, const lower::Trace& trace = {}) const;
  /// Takes what may follow the word `update`, part by part. Throws unless those can be updated together.
  std::vector<verify::Selection> joint_update(const std::vector<std::string>& names);
  plan::Plan lower_update(const std::vector<verify::Selection>& parts, const lower::Arithmetic& arithmetic) const;
  plan::Plan lower_pair_listing(int interaction, const lower::Arithmetic& arithmetic) const;
  /// Gives the values that a module's code may have in it, by name.
  std::map<std::string, abi::Words> foldable_globals() const;
  /// Gives the kernels of a module in mixed precision, as they were before they had packs and were fused.
  plan::Plan float_arithmetic(const abi::Provenance& provenance) const;
  /// Gives a schedule in which to look up the order of the calls. It is made once, since no global can change that
  /// order. Its other steps may be out of date.
  const plan::Schedule& schedule_of_calls() const;
  std::string schedule_graph() const;

  const verify::Program& program() const { return program_; }
  const abi::StateLayout& layout() const { return layout_; }
  const Sources& sources() const { return sources_; }
  /// Gives the files that were read.
  std::vector<std::filesystem::path> files() const;
  void warn(const std::string& text) const;
  void send_warnings_to(std::function<void(const std::string&)> on_warning) { on_warning_ = std::move(on_warning); }

  int type_index(const std::string& name) const {
    return index_named(layout_.types, name, "the model has no particle type");
  }
  /// The meshes are numbered on after the particle types.
  int mesh_index(const std::string& name) const {
    return static_cast<int>(layout_.types.size()) + index_named(layout_.meshes, name, "the model has no mesh");
  }
  int type_or_mesh_index(const std::string& name) const {
    return layout_.meshes.empty() ? type_index(name)
                                  : index_named(program_.types, name, "the model has no particle type or mesh");
  }
  int global_index(const std::string& name) const {
    return index_named(program_.globals, name, "the model has no global");
  }
  int quantity_index(int type, const std::string& name) const;
  /// Throws unless the interaction is a fixed-group one.
  int group_index(const std::string& name) const;
  /// Throws unless the interaction is a pair interaction whose members have positions.
  int pair_index(const std::string& name) const;
  /// Throws unless the interaction is a long-range one.
  int long_range_index(const std::string& name) const;

 private:
  verify::Calculator calculator_for_queries() const;
  double parameter_of(int interaction, decltype(lower::evaluate_cutoff) evaluate) const;
  plan::Plan plan_for(const lower::Request& request, const lower::Trace& trace) const;

  Premises premises_;
  verify::Program program_;
  abi::StateLayout layout_;
  Sources sources_;
  std::function<void(const std::string&)> on_warning_;
  int simulation_ = -1;
  lower::Constants given_;
  GlobalValues of_stages_;  ///< These win over all else.
  std::set<int> redefined_;
  std::map<int, Splines> tables_;
  mutable std::optional<lower::Constants> constants_;
  mutable std::optional<plan::Schedule> schedule_of_calls_;
  std::map<std::string, Expression> expressions_;
};

/// Gives the first `call` of each name.
std::map<std::string, syntax::Span> calls_of(const verify::Program& program, const verify::Simulation& simulation);

}  // namespace pdsl::host
