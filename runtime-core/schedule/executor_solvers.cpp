// The part of Executor that hands plan steps to the runtime's own solvers.

#include <fmt/format.h>

#include <utility>

#include "runtime-core/long_range/method.hpp"
#include "runtime-core/schedule/executor.hpp"
#include "runtime-core/schedule/fault_message.hpp"
#include "runtime-core/schedule/solvers.hpp"

namespace pdsl::runtime {

template <class Step>
void Executor::execute_on_mesh(const Step& step, const Context& context, std::string_view task) {
  complete(context);
  const auto work = [&] { solvers_->meshes().run(step, context.guard); };
  if (profiler.profile == nullptr) return work();
  profiler.timed(fmt::format("{}: {}", state_.layout.type_or_mesh(step.mesh).name, task), work);
}

void Executor::execute(const abi::TakeDifferences& step, const Context& context) {
  execute_on_mesh(step, context, step.wants_gradient ? "gradient" : "laplacian");
}

void Executor::execute(const abi::Convolve& step, const Context& context) {
  if (contains(state_.device_box.anchored().periodic(), false)) {
    const abi::Site& site = context.part.description.sites[step.site];
    throw LocatedError(site.headline + site.excerpt);
  }
  execute_on_mesh(step, context, "convolve");
}

void Executor::execute(const abi::SpreadDensity& step, const Context& context) {
  execute_on_mesh(step, context, "density");
}

void Executor::execute(const abi::SampleMesh& step, const Context& context) {
  execute_on_mesh(step, context, "sample");
}

void Executor::execute(const abi::SolveLongRange& step, const Context& context) {
  complete(context);
  const abi::LongRange& need = context.part.description.long_range[step.need];
  const abi::Site& site = context.part.description.sites[need.site];
  const LongRangeSettings& settings = state_.long_range.at(need.interaction);
  const std::string& name = state_.layout.interactions[need.interaction].name;
  if (method_for(need, site, state_.device_box.anchored(), settings.accuracy) == LongRangeMethod::ewald) {
    return profiler.timed(name + ": mesh", [&] {
      solvers_->ewald(need.interaction).solve(need, settings.choice.value(), context.guard);
    });
  }
  const RadialFunction::Sampler sampler = [&](const Particles& probes) {
    // The whole solution is timed, so this kernel is not.
    Profile* profile = std::exchange(profiler.profile, nullptr);
    launch(need.sampler.value(),
           {.part = context.part, .lists = nullptr, .seed = context.seed, .guard = context.guard, .newborn = &probes},
           {0, probes.count()});
    profiler.profile = profile;
  };
  profiler.timed(name + ": tree",
                 [&] { solvers_->tree(need.interaction).solve(need, site, need.sampler ? sampler : nullptr); });
}

void Executor::execute(const abi::Constrain& step, const Context& context) {
  complete(context);
  const abi::Site& site = context.part.description.sites[step.site];
  const std::string when = fmt::format("{} {}", context.when, state_.step);
  profiler.timed(state_.layout.interactions[site.rods.value()].name + ": impulses",
                 [&] { solvers_->constraints(*site.rods).solve(step, site, *context.lists, context.guard, when); });
}

bool Executor::solver_will_wait(const abi::PlanStep& step, const abi::Description& description) {
  if (is<abi::SolveLongRange>(step)) return !contains(state_.device_box.anchored().periodic(), true);
  const auto* constrain = std::get_if<abi::Constrain>(&step);
  return constrain != nullptr && solvers_->constraints(description.sites[constrain->site].rods.value()).will_wait();
}

std::string Executor::message_of(const KernelFault& fault, const abi::Site& site, const std::string& when) {
  return site.rods ? solvers_->constraints(*site.rods).failure_of_cluster(site, when)
                   : fault_message(state_, site, fault, when);
}

}  // namespace pdsl::runtime
