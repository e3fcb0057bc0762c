#pragma once
// A run file's `[[stage]]` tables.

#include "host/run_file/run_file.hpp"

namespace pdsl::host {

/// A table that may have a log, outputs and averages: the whole run file, or one of its stages.
struct Section {
  Entry table;
  std::optional<std::int64_t> stage = {};
};

std::vector<Section> sections_of(const Entry& run);

/// Gives the stages, if the file has any. The model must have its globals.
std::vector<Stage> read_stages(RunFile& file, const Model& model, const Options& options);

/// Puts a model into one of the stages, with the globals of all up to that one. Without stages it does nothing.
void enter_stage(Model& model, std::span<const Stage> stages, std::int64_t number);

/// Gives the stage that a checkpoint is in. Throws unless the run file has it.
std::int64_t stage_to_resume(const Entry& run, std::span<const Stage> stages, const formats::Checkpoint& checkpoint);

/// Throws for a fault that shows only when the model's simulation, or that of a later stage, is lowered and given
/// values.
void check_stages(Model model, std::span<const Stage> later, const std::vector<const Expression*>& expressions,
                  abi::Precision precision);

/// Throws unless a module has the code of each later stage, with that stage's values.
void check_module_has_stages(const runtime::Module& module, Model model, std::span<const Stage> later);

}  // namespace pdsl::host
