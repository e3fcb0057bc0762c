// The pipeline.

#include "compiler/lower/lower.hpp"

#include "compiler/ir/optimise.hpp"
#include "compiler/lower/float_range.hpp"
#include "compiler/plan/passes/passes.hpp"
#include "compiler/plan/print.hpp"

namespace pdsl::lower {
namespace {

void optimise_kernels(plan::Plan& plan, ir::Tradeoffs tradeoffs, const Trace& trace) {
  ir::KernelTrace show;
  if (trace) show = [&](std::string_view pass, const ir::Kernel& kernel) { trace(pass, ir::print(kernel)); };
  for (ir::Kernel& kernel : plan.kernels) {
    if (show) show("lowering", kernel);
    ir::optimise(kernel, show, tradeoffs);
  }
}

template <class Pass>
void run(plan::Plan& plan, const Trace& trace, std::string_view name, const Pass& pass) {
  pass(plan);
  if (trace) trace(name, plan::print(plan) + "\n" + plan::print_kernels(plan));
  plan::check(plan);
}

/// A survey runs once at a time, so nothing in it is fused.
void finish_survey(plan::Plan& survey, ir::Tradeoffs tradeoffs, const Trace& trace) {
  run(survey, trace, "optimise_kernels", [&](plan::Plan& built) { optimise_kernels(built, tradeoffs, trace); });
  run(survey, trace, "assign_packs", plan::assign_packs);
  run(survey, trace, "store_uniform_constants_once", plan::store_uniform_constants_once);
  run(survey, trace, "remove_needless_kernels", plan::remove_needless_kernels);
  plan::refuse_huge_kernels(survey);
}

}  // namespace

plan::Plan plan_arithmetic(const verify::Program& source, const Constants& constants, const Request& request,
                           const Trace& trace) {
  plan::Plan plan = build_plan(source, constants, request);
  for (plan::Plan& survey : plan.surveys) finish_survey(survey, request.arithmetic.tradeoffs, trace);
  run(plan, trace, "optimise_kernels",
      [&](plan::Plan& built) { optimise_kernels(built, request.arithmetic.tradeoffs, trace); });
  if (plan.precision == abi::Precision::mixed) run(plan, trace, "narrow_pair_loops", plan::narrow_pair_loops);
  return plan;
}

plan::Plan make_plan(const verify::Program& source, const Constants& constants, const Request& request,
                     const Trace& trace) {
  // Rounding is settled here, piece by piece. All that follows only moves, reuses and drops whole operations, so a time
  // step gives the same bits however its pieces are fused.
  plan::Plan plan = plan_arithmetic(source, constants, request, trace);
  check_float_range(source, plan);
  run(plan, trace, "assign_packs", plan::assign_packs);
  run(plan, trace, "fuse_steady_steps", plan::fuse_steady_steps);
  run(plan, trace, "store_uniform_constants_once", plan::store_uniform_constants_once);
  run(plan, trace, "remove_needless_kernels", plan::remove_needless_kernels);
  plan::refuse_huge_kernels(plan);
  return plan;
}

}  // namespace pdsl::lower
