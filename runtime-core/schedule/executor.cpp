#include "runtime-core/schedule/executor.hpp"

#include <fmt/core.h>

#include "runtime-core/schedule/arguments.hpp"
#include "runtime-core/schedule/fault_message.hpp"

namespace pdsl::runtime {

Executor::Executor(State& state)
    : halt_word(state.device), profiler(state.device), state_(state), results_(state.device) {}

void Executor::make_room(const abi::Storage& storage) {
  for (std::size_t type = 0; type < storage.types.size(); ++type) {
    state_.particles[type].require(abi::carried_column, storage.types[type].carried);
    state_.particles[type].require(abi::scratch_column, storage.scratch);
  }
  state_.require_globals(state_.layout.carried_slot(storage.carried_globals));
  results_.reserve(storage.results);
}

std::int64_t Executor::lane_count(const abi::Kernel& kernel, const Context& context) const {
  return match(
      kernel.lanes, [](abi::Once /*once*/) { return std::int64_t{1}; },
      [&](abi::EachParticle each) { return state_.particles[each.type].count(); },
      [&](abi::EachGroup each) { return context.lists->groups.whole(each.update).lanes(); });
}

void Executor::execute(const abi::RunKernel& step, const Context& context) {
  const abi::Description& description = context.module.description();
  const abi::CodeImage& code = context.module.code();
  const abi::Kernel& kernel = description.kernels[step.kernel];
  const std::int64_t count = lane_count(kernel, context);
  if (count == 0) return;

  std::optional<int> type;
  if (const auto* each = std::get_if<abi::EachParticle>(&kernel.lanes)) type = each->type;
  ArgumentMaker maker(state_, description.lists, context.lists, type);
  arguments_.clear();
  for (const abi::Binding& binding : kernel.bindings) arguments_.push_back(std::visit(maker, binding));

  const bool has_anchors = type && context.lists != nullptr;
  const abi::Launch launch{.count = count,
                           .step = state_.step,
                           .seed = context.seed,
                           .ticket = context.guard.ticket,
                           .control = halt_word.on_device(),
                           .geometry = state_.geometry_on_device(),
                           .globals = reinterpret_cast<double*>(state_.globals_on_device()),
                           .results = reinterpret_cast<double*>(results_.data()),
                           .past_half_skin = has_anchors ? context.lists->anchors.past_half_skin(*type) : nullptr,
                           .stream = nullptr,
                           .team = 1};
  const auto start = [&](const abi::Launch& completed) { return code.start(step.kernel, completed, arguments_); };
  const std::int64_t slices = (count + code.lists.slice_width - 1) / code.lists.slice_width;
  const GpuKernel on_gpu{.binaries = code.binaries,
                         .name = code.binaries != nullptr ? code.kernel_names[step.kernel.index] : nullptr,
                         .arguments = arguments_.data(),
                         .argument_count = static_cast<int>(arguments_.size())};
  const KernelCall call{.start = std::cref(start),
                        .on_gpu = on_gpu,
                        .launch = launch,
                        .cycles = static_cast<double>(slices) * kernel.slice_cost + maker.loop_cycles(),
                        .has_particle_loops = kernel.has_particle_loops};
  profiler.timed(kernel.label, [&] { state_.device.launch(call); });
}

void Executor::execute(const abi::Exchange& step, const Context& context) {
  for (const abi::PackId pack : step.packs) {
    profiler.timed("(ghosts)", [&] { context.lists->packs.exchange(pack, context.guard); });
  }
}

void Executor::execute(const abi::Reduce& step, const Context& context) {
  const Particles& particles = state_.particles[step.type];
  const Word* values = particles.words(abi::scratch_column) + step.component * particles.pitch();
  Word* result = results_.data() + step.result;
  profiler.timed("(reductions)", [&] {
    state_.reductions.reduce(values, particles.count(), step.reducer, step.value_type, result, context.guard);
  });
}

abi::Words Executor::evaluate(const Module& module, const abi::Routine<abi::PlanStep>& routine) {
  make_room(module.description().storage);
  for (const abi::PlanStep& step : routine.steps) {
    const Context context{.module = module, .lists = nullptr, .seed = state_.seed, .guard = halt_word.next_guard()};
    match(
        step, [&](const abi::RunKernel& run) { execute(run, context); },
        [&](const abi::Reduce& reduce) { execute(reduce, context); },
        [](const auto& /*other*/) { throw InternalError("a routine has an exchange or a call"); });
  }
  // A routine moves no particle, so only a fault can halt it.
  if (const std::optional<Halt> halt = halt_word.wait()) {
    const auto& fault = std::get<KernelFault>(halt->reason);
    const abi::Site& site = module.description().sites[fault.site];
    throw Fault(fault_message(state_, site, fault, fmt::format("at step {}", state_.step)));
  }
  return routine.type ? abi::Words() : results_.read(routine.first_result, routine.value.size());
}

}  // namespace pdsl::runtime
