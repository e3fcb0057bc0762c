#include "runtime-core/schedule/executor.hpp"

#include <fmt/format.h>

#include "runtime-core/schedule/arguments.hpp"
#include "runtime-core/schedule/fault_message.hpp"
#include "runtime-core/schedule/solvers.hpp"
#include "runtime-core/schedule/surveyor.hpp"

namespace pdsl::runtime {

Executor::Executor(State& state)
    : halt_word(state.device),
      profiler(state.device),
      state_(state),
      results_(state.device),
      bins_(state.device),
      solvers_(std::make_unique<Solvers>(state)) {}

Executor::~Executor() = default;

void Executor::make_room(const abi::Storage& storage) {
  for (int type = 0; type < std::ssize(storage.types); ++type) {
    Particles& particles = state_.particles_or_nodes(type);
    particles.require(abi::carried_column, storage.types[type].carried);
    particles.require(abi::scratch_column, storage.scratch);
    particles.require(abi::work_column, storage.types[type].work);
  }
  state_.require_globals(state_.layout.carried_slot(storage.carried_globals));
  results_.reserve(storage.results);
}

void Executor::prepare(const abi::Storage& storage) {
  halt_word.set_stage_start(state_.stage_start);
  partial_results_.forget();
  if (storage.bins == 0) return;
  // The spare words also keep two threads off one line of the cache.
  const std::int64_t pitch = std::max<std::int64_t>(abi::widest_slice + storage.bins, tallies_.pitch);
  const std::int64_t copies = state_.device.traits().tuning.tally_copies;
  state_.device.run(Fill{bins_.reserve(copies * pitch), 0}, copies * pitch);
  tallies_ = {.bins = bins_.data() + abi::widest_slice, .pitch = pitch, .copies = copies};
}

Surveyor& Executor::surveyor() {
  if (!surveyor_) surveyor_ = std::make_unique<Surveyor>(state_);
  return *surveyor_;
}

void Executor::forget_surveys() { surveyor_.reset(); }

const Particles& Executor::particles_of(int type, const Context& context) const {
  return context.newborn != nullptr ? *context.newborn : state_.particles_or_nodes(type);
}

std::int64_t Executor::lane_count(const abi::Kernel& kernel, const Context& context) const {
  return match(
      kernel.lanes, [](abi::Once /*once*/) { return std::int64_t{1}; },
      [&](abi::EachParticle each) { return particles_of(each.type, context).count(); },
      [&](abi::EachGroup each) { return context.lists->groups.whole(each.update).lanes(); });
}

void Executor::complete(const Context& context) {
  if (!state_.ranks.are_several()) return;
  if (context.lists != nullptr && context.lists->packs.is_awaiting_visitors()) {
    profiler.timed("(ghosts)", [&] { context.lists->packs.receive(); });
  }
  if (!partial_results_.is_empty()) {
    profiler.timed("(reductions)", [&] { partial_results_.join(state_, results_.data()); });
  }
}

void Executor::note_updates_of_state(abi::KernelId id, const Context& context, int change) {
  if (state_.pair_states.empty()) return;
  const abi::Description& description = context.part.description;
  for (const abi::Binding& binding : description.kernels[id].bindings) {
    const auto* pairs = std::get_if<abi::bind::StateOfPairs>(&binding);
    if (pairs != nullptr) {
      state_.pair_states.at(description.lists.searches[pairs->search].interaction).note_updates(change);
    }
  }
}

void Executor::take_back(const abi::PlanStep& step, const Context& context) {
  if (const auto* run = std::get_if<abi::RunKernel>(&step)) note_updates_of_state(run->kernel, context, -1);
  // An exchange swaps a pack's buffers on the host.
  if (const auto* exchange = std::get_if<abi::Exchange>(&step)) {
    for (const abi::PackId pack : exchange->packs) context.lists->packs.undo_exchange(pack);
  }
}

void Executor::execute(const abi::RunKernel& step, const Context& context) {
  note_updates_of_state(step.kernel, context, 1);
  const abi::Kernel& kernel = context.part.description.kernels[step.kernel];
  const auto* each = std::get_if<abi::EachParticle>(&kernel.lanes);
  const bool is_of_particles = each != nullptr && !state_.layout.is_mesh(each->type);
  if (is_of_particles && context.lists != nullptr && context.lists->packs.is_awaiting_visitors()) {
    return overlap_with_exchange(step.kernel, context, context.lists->interior_count(each->type));
  }
  complete(context);
  launch(step.kernel, context, {0, lane_count(kernel, context)});
}

void Executor::overlap_with_exchange(abi::KernelId id, const Context& context, std::int64_t interior_count) {
  const auto whole_slices = [](std::int64_t slots) { return slots / abi::widest_slice * abi::widest_slice; };
  std::int64_t first = 0;
  const auto launch_up_to = [&](std::int64_t end) {
    if (first < end && (first == 0 || halt_word.go_on_from(first))) launch(id, context, {first, end});
    first = end;
  };
  // A long message sets off only when its two ends have seen one another, for which both must call MPI. The host of a
  // GPU does that while it waits.
  if (state_.device.traits().tuning.most_steps_ahead == 0) {
    launch_up_to(whole_slices(interior_count / 4));
    state_.ranks.poll();
  }
  launch_up_to(whole_slices(interior_count));
  complete(context);
  launch_up_to(lane_count(context.part.description.kernels[id], context));
}

void Executor::launch(abi::KernelId id, const Context& context, Block lanes) {
  const abi::Description& description = context.part.description;
  const abi::CodeImage& code = context.part.code;
  const abi::KernelId in_module(description.first_kernel + id.index);
  const abi::Kernel& kernel = description.kernels[id];
  const std::int64_t count = lanes.size();
  if (count == 0) return;

  std::optional<int> type;
  if (const auto* each = std::get_if<abi::EachParticle>(&kernel.lanes)) type = each->type;
  ArgumentMaker maker(state_, description.lists,
                      {.type = type,
                       .particles = type ? &particles_of(*type, context) : nullptr,
                       .lists = context.lists,
                       .requests = context.requests,
                       .tallies = tallies_,
                       .first_slot = lanes.first,
                       .slice_width = code.lists.slice_width});
  arguments_.clear();
  for (const abi::Binding& binding : kernel.bindings) arguments_.push_back(std::visit(maker, binding));

  const bool has_anchors = type && context.lists != nullptr && description.storage.types[*type].is_anchored;
  const std::int64_t first_slice = lanes.first / code.lists.slice_width;
  const abi::Launch launch{
      .count = count,
      .step = state_.step,
      .seed = context.seed,
      .ticket = context.guard.ticket,
      .control = halt_word.on_device(),
      .geometry = state_.device_box.geometry_on_device(),
      .globals = reinterpret_cast<double*>(state_.globals_on_device()),
      .results = reinterpret_cast<double*>(results_.data()),
      .past_half_skin = has_anchors ? context.lists->anchors.past_half_skin(*type) + first_slice : nullptr,
      .stream = nullptr,
      .team = 1};
  const auto start = [&](const abi::Launch& completed) { return code.start(in_module, completed, arguments_); };
  const std::int64_t slices = (count + code.lists.slice_width - 1) / code.lists.slice_width;
  const GpuKernel on_gpu{.binaries = code.binaries,
                         .name = code.binaries != nullptr ? code.kernel_names[in_module.index] : nullptr,
                         .arguments = arguments_.data(),
                         .argument_count = static_cast<int>(arguments_.size())};
  const KernelCall call{.start = std::cref(start),
                        .on_gpu = on_gpu,
                        .launch = launch,
                        .cycles = static_cast<double>(slices) * kernel.slice_cost + maker.loop_cycles(),
                        .has_particle_loops = kernel.has_particle_loops,
                        .lanes_in_all = lane_count(kernel, context)};
  profiler.timed(kernel.label, [&] { state_.device.launch(call); });
}

void Executor::execute(const abi::Exchange& step, const Context& context) {
  if (!step.packs.empty()) {
    profiler.timed("(ghosts)", [&] { context.lists->packs.exchange(step.packs, context.guard); });
  }
}

void Executor::execute(const abi::Reduce& step, const Context& context) {
  const Particles& particles = state_.particles_or_nodes(step.type);
  const Word* values = particles.words(abi::scratch_column) + step.component * particles.pitch();
  Word* result = results_.data() + step.result;
  profiler.timed("(reductions)", [&] {
    state_.reductions.reduce(values, particles.count(), step.reducer, step.value_type, result, context.guard);
  });
  if (state_.ranks.are_several()) partial_results_.add(step);
}

void Executor::execute(const abi::CollectTally& step, const Context& context) {
  CollectBins job{tallies_, results_.data() + step.first_result};
  job.tallies.bins += step.first_bin;
  profiler.timed("(reductions)", [&] { state_.device.run(job, step.bins, context.guard); });
  if (state_.ranks.are_several()) partial_results_.add(step);
}

void Executor::execute(const abi::DeformBox& step, const Context& context) {
  complete(context);
  profiler.timed("(the box)", [&] {
    state_.device_box.deform(state_.globals_on_device() + step.slot, step.site.index, context.guard);
  });
}

void Executor::execute(const abi::SumEdges& step, const Context& context) {
  complete(context);
  const auto work = [&] {
    context.lists->edges.at(step.interaction).add_up(step.fields, context.lists->visitors, context.guard);
  };
  if (profiler.profile == nullptr) return work();
  profiler.timed(state_.layout.interactions[step.interaction].name + ": forces on neighbours", work);
}

void Executor::execute(const abi::TakeSurvey& step, const Context& context) {
  complete(context);
  Context of_survey{.part = {context.part.description.surveys[step.survey], context.part.code},
                    .lists = nullptr,
                    .seed = context.seed,
                    .guard = {},
                    .when = context.when};
  profiler.timed("(reductions over interactions)", [&] { surveyor().take(of_survey, results_.data()); });
}

void Executor::run_at_once(const abi::PlanSteps& steps, Context context) {
  // These steps move no particle, so only a fault can halt them. A kernel that lists pairs makes requests, but those
  // halt no work before the end of a time step.
  const auto wait = [&] {
    const std::optional<Halt> halt = halt_word.wait();
    if (!halt || is<StepHasEvents>(halt->reason)) return;
    const auto& fault = std::get<KernelFault>(halt->reason);
    const abi::Site& site = context.part.description.sites[fault.site];
    const std::string when = fmt::format("{} {}", context.when, state_.step);
    throw Fault(context.newborn != nullptr ? fault_message_of_birth(state_, *context.newborn, site, fault, when)
                                           : fault_message(state_, site, fault, when));
  };
  for (const abi::PlanStep& step : steps) {
    // On several ranks, a fault must be found before the others are met.
    if (is<abi::TakeSurvey>(step) || solver_will_wait(step, context.part.description) || state_.ranks.are_several()) {
      wait();
    }
    if (is<abi::Exchange>(step)) {
      complete(context);
      state_.ranks.meet();
    }
    context.guard = halt_word.next_guard();
    match(
        step, [](const abi::Call& /*call*/) { throw InternalError("a call has no scheduler"); },
        [](const abi::EndOfStep& /*end*/) { throw InternalError("an event has no scheduler"); },
        [&](const auto& on_device) { execute(on_device, context); });
  }
  wait();
  complete(context);
}

void Executor::update(Part part) {
  make_room(part.description.storage);
  prepare(part.description.storage);
  Lists lists(state_, part.description, part.code.lists, reaches_without_skin(state_));
  ++state_.versions.topology;  // These lists number the tags afresh.
  lists.rebuild_after_edit();
  state_.drop_anchors();
  run_at_once(part.description.schedule.steps_of_init(),
              {.part = part, .lists = &lists, .seed = state_.seed, .guard = {}});
}

abi::Words Executor::list_pairs(Part part) {
  const Part survey{part.description.surveys[abi::SurveyId(0)], part.code};
  return surveyor().list_pairs({.part = survey, .lists = nullptr, .seed = state_.seed, .guard = {}});
}

abi::Words Executor::evaluate(Part part, const abi::Routine<abi::PlanStep>& routine) {
  make_room(part.description.storage);
  prepare(part.description.storage);
  run_at_once(routine.steps, {.part = part, .lists = nullptr, .seed = state_.seed, .guard = {}});
  return routine.type ? abi::Words() : results_.read(routine.first_result, routine.value.size());
}

}  // namespace pdsl::runtime
