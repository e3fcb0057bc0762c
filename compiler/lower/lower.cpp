// The pipeline.

#include "compiler/lower/lower.hpp"

#include "compiler/ir/optimise.hpp"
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

}  // namespace

plan::Plan make_plan(const verify::Program& source, const Constants& constants, const Request& request,
                     const Trace& trace) {
  plan::Plan plan = build_plan(source, constants, request);
  const auto run = [&](std::string_view name, const auto& pass) {
    pass(plan);
    if (trace) trace(name, plan::print(plan) + "\n" + plan::print_kernels(plan));
    plan::check(plan);
  };
  // Rounding is settled here, piece by piece. All that follows only moves, reuses and drops whole operations, so a time
  // step gives the same bits however its pieces are fused.
  run("optimise_kernels", [&](plan::Plan& built) { optimise_kernels(built, request.tradeoffs, trace); });
  run("assign_packs", plan::assign_packs);
  run("fuse_steady_steps", plan::fuse_steady_steps);
  run("store_uniform_constants_once", plan::store_uniform_constants_once);
  run("remove_needless_kernels", plan::remove_needless_kernels);
  plan::refuse_huge_kernels(plan);
  return plan;
}

}  // namespace pdsl::lower
