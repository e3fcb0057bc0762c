// The plan's effects and checker, its description, and the CPU's schedule for its kernels.

#include "compiler/emit/cpu/schedule.hpp"
#include "compiler/lower/constants.hpp"
#include "compiler/lower/lower.hpp"
#include "compiler/plan/describe.hpp"
#include "compiler/plan/print.hpp"
#include "compiler/syntax/imports.hpp"
#include "tests/support.hpp"

namespace pdsl::test {
namespace {

plan::Plan plan_with(const std::string& energy, const std::string& more_filters = "") {
  const std::string text = R"(
      global TOTAL: mut f64;
      particle P { x: mut position, F: mut [f64; 3], U: mut f64 }
      pair interaction Pair(a: P, b: P) for r < 2.5 { potential p -> force F, energy U { )" +
                           energy + R"( } }
      simulation { step { particle P { x += F; update Pair } )" +
                           more_filters + " } }";
  const verify::Program source =
      verify::verify(syntax::parse_with_imports({"model", text, "model"}, {}), 3, {lower::evaluate_constant});
  return lower::make_plan(source, lower::Constants(1), {.simulation = 0});
}

std::string complaint_about(const plan::Plan& plan) {
  try {
    plan::check(plan);
  } catch (const InternalError& error) {
    return error.what();
  }
  return "(none)";
}

plan::Steps& steps_of_barrier(plan::Plan& plan, int barrier) {
  return plan.schedule.barriers[abi::BarrierId(barrier)].steps;
}

TEST(Plan, AnExchangeDeclaresItsPacksAndThatItMaySort) {
  plan::Plan plan = plan_with("pow(r, -12)");
  const plan::Effects effects = plan::effects_of(plan, steps_of_barrier(plan, 0).back());
  EXPECT_TRUE(effects.reads.contains(plan::PublishedPack{}));
  EXPECT_EQ(effects.writes, plan::Locations{plan::ReadablePack{}});
  EXPECT_EQ(effects.invalidates, plan::Invalidates::order);
  EXPECT_FALSE(effects.local_to);
}

TEST(Plan, TheCheckerMissesAnExchangeOrItsPublisher) {
  plan::Plan plan = plan_with("pow(r, -12)");
  EXPECT_EQ(complaint_about(plan), "(none)");
  const plan::Steps steps = steps_of_barrier(plan, 0);
  steps_of_barrier(plan, 0) = {steps.front()};
  EXPECT_THAT(complaint_about(plan), HasSubstr("(P: Pair)` reads pack 0, which no step before it writes"));
  steps_of_barrier(plan, 0) = {steps.back()};
  EXPECT_THAT(complaint_about(plan), HasSubstr("`exchange pack 0` reads next pack 0"));
}

TEST(Plan, TheCheckerRefusesAReductionBeforeItsOperand) {
  plan::Plan plan = plan_with("pow(r, -12)", "global { TOTAL = sum(P: U) }");
  plan::Steps& steps = steps_of_barrier(plan, 1);
  ASSERT_TRUE(is<plan::Reduce>(steps.at(1)));
  std::swap(steps[0], steps[1]);
  EXPECT_THAT(complaint_about(plan), HasSubstr("reads P.scratch"));
}

TEST(Plan, TheCheckerRefusesAKernelThatIsNotThere) {
  plan::Plan plan = plan_with("pow(r, -12)");
  plan.schedule.fused_loops.at(0).leave.emplace_back(plan::RunKernel{plan.kernels.next_id()});
  EXPECT_THAT(complaint_about(plan), HasSubstr("a kernel is not there"));
}

TEST(Plan, AFusedLoopKeepsWhatAReductionReadsAndACallPreventsOne) {
  const abi::QuantityRef energy{0, 2};
  EXPECT_TRUE(contains(plan_with("pow(r, -12)").schedule.fused_loops.at(0).skipped, energy));

  const plan::Plan measured = plan_with("pow(r, -12)", "global { TOTAL = sum(P: U) }");
  const plan::Step& after_exchange = measured.schedule.fused_loops.at(0).body.at(1);
  EXPECT_TRUE(plan::effects_of(measured, after_exchange).writes.contains(plan::ColumnWord{0, abi::scratch_column, 0}));

  EXPECT_TRUE(plan_with("pow(r, -12)", "particle P { call look }").schedule.fused_loops.empty());
}

TEST(Plan, ACallKnowsItsPlaceInTheSource) {
  const plan::Plan plan = plan_with("r", "particle P { call a; call b } global { call a }");
  std::vector<std::array<int, 3>> places;
  for (const plan::Step& step : plan.schedule.steps_of({true})) {
    if (const auto* call = std::get_if<plan::Call>(&step)) {
      places.push_back({call->place.block, call->place.filter, call->place.call});
    }
  }
  EXPECT_THAT(places, ElementsAre(ElementsAre(0, 1, 0), ElementsAre(0, 1, 1), ElementsAre(0, 2, 0)));
}

TEST(Description, GoesThroughJsonByNameAndRefusesWhatItDoesNotKnow) {
  std::string text = abi::to_json_text(plan::describe(plan_with("exp(-r)", "global { TOTAL = max(P: U); call look }")));
  EXPECT_EQ(abi::to_json_text(abi::from_json_text(text)), text);
  EXPECT_THAT(text, AllOf(HasSubstr(R"("reducer":"max")"), HasSubstr(R"({"pack to read":{"pack":0}})")));
  text.replace(text.find("\"exchange\""), 10, "\"teleport\"");
  EXPECT_THROW(abi::from_json_text(text), UserError);
}

emit::cpu::LoopSchedule pair_loop_on_cpu(const std::string& energy) {
  const plan::Plan plan = plan_with(energy);
  const abi::KernelId fused = std::get<plan::RunKernel>(plan.schedule.fused_loops.at(0).body.back()).kernel;
  for (const emit::cpu::Phase& phase : emit::cpu::schedule_kernel(plan.kernels[fused]).phases) {
    for (const emit::cpu::PhaseItem& item : phase.items) {
      if (const auto* loop = std::get_if<emit::cpu::LoopSchedule>(&item)) return *loop;
    }
  }
  throw InternalError("the kernel has no loop");
}

TEST(CpuSchedule, CutsALoopAtItsSlowOperationsAndPrunesOnlyACostlyOne) {
  const emit::cpu::LoopSchedule cheap = pair_loop_on_cpu("pow(r, -12)");
  EXPECT_EQ(cheap.stages.size(), 2U) << "the neighbours are fetched, and then comes the one division";
  EXPECT_EQ(cheap.kept.size(), 4U) << "the separation and its square";
  EXPECT_FALSE(cheap.pruning);

  const emit::cpu::LoopSchedule costly = pair_loop_on_cpu("tanh(log(r)) * sin(r)");
  EXPECT_GT(costly.stages.size(), 3U);
  EXPECT_TRUE(costly.pruning);
}

}  // namespace
}  // namespace pdsl::test
