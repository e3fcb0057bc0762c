#include "host/engine/call_places.hpp"

#include "host/engine/snapshot.hpp"

namespace pdsl::host {
namespace {

using formats::Checkpoint;

plan::Steps plan_steps_of(const Checkpoint& checkpoint, const plan::Schedule& schedule) {
  if (checkpoint.initialised == 0) return schedule.steps_of_init();
  return schedule.steps_of(schedule.active_blocks(checkpoint.step - checkpoint.stage.start));
}

std::optional<Checkpoint::Place> place_of_step(const plan::Step& step) {
  const auto* call = std::get_if<plan::Call>(&step);
  if (call == nullptr) return std::nullopt;
  return Checkpoint::Place{call->place.block, call->place.filter, call->place.call};
}

/// Version 1 counts the steps of the plan that was compiled then. Which steps there are depends on the globals, so the
/// plan is made again with the checkpoint's own values, whatever the run goes on with.
std::optional<Checkpoint::Place> place_in_version_1(const Checkpoint& checkpoint) {
  const plan::Plan plan = model_of(checkpoint, checkpoint.simulation, {}).lower(/*with_schedule=*/true, {});
  const plan::Steps steps = plan_steps_of(checkpoint, plan.schedule);
  if (checkpoint.plan_steps_done < 1 || checkpoint.plan_steps_done > std::ssize(steps)) return std::nullopt;
  return place_of_step(steps[checkpoint.plan_steps_done - 1]);
}

}  // namespace

std::vector<Checkpoint::Place> calls_in_step_of(const Checkpoint& checkpoint, const Model& model) {
  std::vector<Checkpoint::Place> places;
  for (const plan::Step& step : plan_steps_of(checkpoint, model.schedule_of_calls())) {
    if (const std::optional<Checkpoint::Place> place = place_of_step(step)) places.push_back(*place);
  }
  return places;
}

std::int64_t calls_done_in(const Checkpoint& checkpoint, const Model& model) {
  if (!checkpoint.place && checkpoint.plan_steps_done == 0) return 0;
  if (checkpoint.sources != model.sources() || checkpoint.simulation != model.simulation()) {
    refuse("the checkpoint was saved in the middle of a step, so it needs the very same model");
  }
  const std::optional<Checkpoint::Place> place = checkpoint.place ? checkpoint.place : place_in_version_1(checkpoint);
  const std::vector<Checkpoint::Place> calls = calls_in_step_of(checkpoint, model);
  const auto found = std::find(calls.begin(), calls.end(), place);
  if (found == calls.end()) refuse("the checkpoint is damaged: it was saved at a `call` that its step does not make");
  return found - calls.begin() + 1;
}

}  // namespace pdsl::host
