#include "compiler/plan/describe.hpp"

#include "compiler/ir/neighborhoods.hpp"
#include "compiler/ir/scopes.hpp"
#include "compiler/plan/bindings.hpp"

namespace pdsl::plan {
namespace {

abi::PlanSteps describe_steps(const Steps& steps) {
  abi::PlanSteps described;
  for (const Step& step : steps) {
    match(
        step, [&](const RunKernel& run) { described.emplace_back(abi::RunKernel{run.kernel}); },
        [&](const Exchange& exchange) {
          described.emplace_back(abi::Exchange{exchange.packs, exchange.dead});
          for (const KernelId kernel : exchange.group_kernels) described.emplace_back(abi::RunKernel{kernel});
        },
        [&](const Reduce& reduce) {
          described.emplace_back(abi::Reduce{.type = reduce.type,
                                             .component = reduce.component,
                                             .reducer = reduce.reducer,
                                             .value_type = reduce.value_type,
                                             .result = reduce.result});
        },
        [&](const Call& call) { described.emplace_back(abi::Call{call.callback}); },
        [&](const TakeSurvey& take) { described.emplace_back(abi::TakeSurvey{take.survey}); },
        [&](const auto& as_it_is) { described.emplace_back(as_it_is); });
  }
  return described;
}

std::vector<abi::Program<abi::PlanStep>> describe_programs(const std::vector<abi::Program<Step>>& programs) {
  std::vector<abi::Program<abi::PlanStep>> described(programs.size());
  for (std::size_t party = 0; party < programs.size(); ++party) {
    for (const abi::ProgramEntry<Step>& entry : programs[party]) {
      if (!entry.barrier && entry.steps.empty()) continue;
      described[party].push_back({entry.block, entry.order, entry.barrier, describe_steps(entry.steps)});
    }
  }
  return described;
}

abi::Schedule<abi::PlanStep> describe_schedule(const Schedule& schedule) {
  abi::Schedule<abi::PlanStep> described;
  described.blocks = schedule.blocks;
  for (const abi::Barrier<Step>& barrier : schedule.barriers) {
    described.barriers.add({barrier.parties, describe_steps(barrier.steps)});
  }
  described.init = describe_programs(schedule.init);
  described.programs = describe_programs(schedule.programs);
  described.closing = {schedule.closing.blocks, schedule.closing.follows_init, describe_steps(schedule.closing.steps)};
  for (const abi::FusedLoop<Step>& loop : schedule.fused_loops) {
    described.fused_loops.push_back({.active = loop.active,
                                     .enter = describe_steps(loop.enter),
                                     .body = describe_steps(loop.body),
                                     .leave = describe_steps(loop.leave),
                                     .skipped = loop.skipped});
  }
  return described;
}

abi::Kernel describe_kernel(const ir::Kernel& kernel) {
  abi::Kernel described{.label = kernel.label.text(),
                        .lanes = abi::Once{},
                        .bindings = bindings_of(kernel),
                        .slice_cost = ir::cost_of(kernel, ir::particle_scope),
                        .has_particle_loops = kernel.type && !kernel.loops.empty() && !is_of_neighborhood(kernel)};
  if (kernel.type) described.lanes = abi::EachParticle{*kernel.type};
  for (const ir::Loop& loop : kernel.loops) {
    if (const auto* groups = std::get_if<ir::WholeGroups>(&loop.over)) described.lanes = abi::EachGroup{groups->update};
  }
  return described;
}

/// A search's row costs what it does in the costliest kernel that goes through it.
void note_row_costs(const ir::Kernel& kernel, abi::ListNeeds& lists) {
  for (const ir::LoopId loop : kernel.loops.ids()) {
    const auto* neighbors = std::get_if<ir::Neighbors>(&kernel.loops[loop].over);
    if (neighbors == nullptr) continue;
    int& cost = lists.searches[neighbors->search].row_cost;
    const int rows_in_vector = kernel.loops[loop].in_float ? 2 : 1;
    cost = std::max(cost, ir::cost_of(kernel, ir::scope_of_loop(loop)) / rows_in_vector);
  }
}

/// A neighborhood's memory must do for each of the kernels that go through its search.
void note_room_for_edges(const ir::Kernel& kernel, abi::ListNeeds& lists) {
  if (!is_of_neighborhood(kernel)) return;
  abi::Search& search = lists.searches[std::get<ir::Neighbors>(kernel.loops[ir::LoopId(0)].over).search];
  search.staged_columns = std::max(search.staged_columns, ir::staged_columns(kernel));
  search.edge_fields = std::max(search.edge_fields, ir::edge_fields(kernel));
}

/// `kernels_before` counts the kernels of the module's parts so far.
abi::Description describe_part(const Plan& plan, int& kernels_before) {
  abi::Description description;
  description.first_kernel = kernels_before;
  kernels_before += plan.kernels.size();
  description.state = plan.state;
  description.state.types.resize(plan.state.types.size() - plan.state.meshes.size());
  description.storage = plan.storage;
  description.lists = plan.lists;
  for (const ir::Kernel& kernel : plan.kernels) {
    description.kernels.add(describe_kernel(kernel));
    note_row_costs(kernel, description.lists);
    note_room_for_edges(kernel, description.lists);
  }
  description.sites = plan.sites;
  description.callbacks = plan.callbacks;
  description.schedule = describe_schedule(plan.schedule);
  for (const auto& [key, routine] : plan.routines) {
    description.routines[key] = {describe_steps(routine.steps), routine.value, routine.type, routine.first_result};
  }
  description.needed_globals = plan.needed_globals;
  description.provenance = plan.provenance;
  description.requests = plan.requests;
  description.long_range = plan.long_range;
  for (const Plan& survey : plan.surveys) description.surveys.add(describe_part(survey, kernels_before));
  for (const Plan& stage : plan.later_stages) description.later_stages.push_back(describe_part(stage, kernels_before));
  return description;
}

}  // namespace

abi::Description describe(const Plan& plan) {
  int kernels_before = 0;
  return describe_part(plan, kernels_before);
}

}  // namespace pdsl::plan
