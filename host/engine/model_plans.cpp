// The part of Model that has the compiler make plans.

#include "compiler/lower/constants.hpp"
#include "host/engine/model.hpp"

namespace pdsl::host {
namespace {

std::map<std::string, abi::Words> named_values_without_mut(const verify::Program& program,
                                                           const lower::Constants& values) {
  std::map<std::string, abi::Words> named;
  for (std::size_t index = 0; index < values.size(); ++index) {
    const std::optional<abi::Words>& value = values[index];
    if (value && !program.globals[index].is_mutable) named[program.globals[index].name] = *value;
  }
  return named;
}

}  // namespace

std::map<std::string, abi::Words> Model::foldable_globals() const {
  return named_values_without_mut(program_, constants());
}

plan::Plan Model::float_arithmetic(const abi::Provenance& provenance) const {
  lower::Constants folded(program_.globals.size());
  for (const auto& [name, words] : provenance.folded) folded[global_index(name)] = words;
  const lower::Arithmetic mixed{.precision = abi::Precision::mixed};
  return lower::plan_arithmetic(program_, folded, {.simulation = simulation_, .arithmetic = mixed});
}

plan::Plan Model::plan_for(const lower::Request& request, const lower::Trace& trace) const {
  check_premises();
  lower::Constants fixed = constants();
  for (std::size_t index = 0; index < fixed.size(); ++index) {
    if (program_.globals[index].is_mutable) fixed[index].reset();
  }
  plan::Plan plan = lower::make_plan(program_, fixed, request, trace);
  plan.provenance.sources = sources();
  plan.provenance.simulation = simulation();
  plan.provenance.folded = foldable_globals();
  return plan;
}

plan::Plan Model::lower(bool with_schedule, const std::vector<const Expression*>& expressions,
                        const lower::Arithmetic& arithmetic, const lower::Trace& trace) const {
  lower::Request request{.arithmetic = arithmetic};
  if (with_schedule && simulation_ >= 0) request.simulation = simulation_;
  request.has_every_update = with_schedule && simulation_ < 0;
  for (const Expression* expression : expressions) {
    request.queries.emplace(expression->key, std::pair(expression->query, expression->node));
  }
  return plan_for(request, trace);
}

plan::Plan Model::lower_stages(std::span<const Stage> later, const std::vector<const Expression*>& expressions,
                               const lower::Arithmetic& arithmetic, const lower::Trace& trace) const {
  plan::Plan first = lower(/*with_schedule=*/true, expressions, arithmetic, trace);
  if (later.empty() && of_stages_.empty()) return first;
  first.provenance.before_stages = named_values_without_mut(program_, constants_before_stages());
  std::set<std::pair<std::string, std::map<std::string, abi::Words>>> seen = {{simulation(), foldable_globals()}};
  Model model = *this;
  for (const Stage& stage : later) {
    model.begin(stage);
    if (!seen.emplace(model.simulation(), model.foldable_globals()).second) continue;
    first.later_stages.push_back(model.lower(/*with_schedule=*/true, expressions, arithmetic, trace));
    first.later_stages.back().provenance.sources.clear();
  }
  return first;
}

std::vector<verify::Selection> Model::joint_update(const std::vector<std::string>& names) {
  if (names.empty()) refuse("`update` needs the name of an interaction");
  std::vector<verify::Selection> parts;
  for (const std::string& name : names) {
    const std::size_t dot = name.find('.');
    verify::Selection part{index_named(program_.interactions, name.substr(0, dot), "the model has no interaction")};
    const verify::Interaction& interaction = program_.interactions[part.interaction];
    if (dot != std::string::npos) {
      part.output =
          index_named(interaction.outputs, name.substr(dot + 1), fmt::format("`{}` has no quantity", interaction.name));
    }
    for (const verify::Selection& earlier : parts) {
      if (earlier.interaction == part.interaction && earlier.includes(part.output)) {
        refuse("this update already includes `{}`", name);
      }
    }
    parts.push_back(part);
  }
  verify::verify_joint_update(program_, parts, program_.interactions[parts.back().interaction].span);
  return parts;
}

plan::Plan Model::lower_update(const std::vector<verify::Selection>& parts, const lower::Arithmetic& arithmetic) const {
  for (const verify::Selection& part : parts) {
    const std::variant<double, int> cutoff = lower::evaluate_cutoff(program_, constants(), part.interaction);
    if (const int* missing = std::get_if<int>(&cutoff)) report_missing(*missing);
    if (!program_.interactions[part.interaction].is_long_range) continue;
    const std::variant<double, int> accuracy = lower::evaluate_accuracy(program_, constants(), part.interaction);
    if (const int* missing = std::get_if<int>(&accuracy)) report_missing(*missing);
  }
  return plan_for({.arithmetic = arithmetic, .updates = parts}, {});
}

plan::Plan Model::lower_pair_listing(int interaction, const lower::Arithmetic& arithmetic) const {
  return plan_for({.arithmetic = arithmetic, .pairs = interaction}, {});
}

const plan::Schedule& Model::schedule_of_calls() const {
  if (!schedule_of_calls_) schedule_of_calls_ = lower(/*with_schedule=*/true, {}).schedule;
  return *schedule_of_calls_;
}

}  // namespace pdsl::host
