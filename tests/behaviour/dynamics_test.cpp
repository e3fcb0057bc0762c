// Whole runs: what is conserved, what repeats bit for bit, and what a GPU run costs.

#include <cmath>
#include <thread>

#include "tests/support.hpp"

namespace pdsl::test {
namespace {

using Dynamics = OnTarget;
PDSL_ON_EVERY_TARGET(Dynamics);

constexpr const char* chains_model = R"(
    import std.pair; import std.bonded;
    global DT: mut f64 = 0.004;
    global NOISE: mut f64 = 0.0;
    particle P { x: mut position, v: mut [f64; 3], F: mut [f64; 3], U: mut f64 }
    pair interaction Pair(a: P, b: P) for |d| = r < 1.5 except Bond {
        potential p -> force F, energy U { lennard_jones(r, 1.0, 1.0) * smooth_switch(r, 1.0, 1.5) }
        quantity kick -[sum]-> a.F = -b.F { NOISE * random_normal() * (1.5 - r) * d }
    }
    fixed group interaction Bond(a: P, b: P) { potential p -> force F, energy U { harmonic_bond(length(distvec(a, b)), 50.0, 1.1) } }
    simulation {
        init { particle P {
            x = 1.1 * [id() % SIDE, id() / SIDE % SIDE, id() / (SIDE * SIDE)];
            v = [random_normal(), random_normal(), random_normal()];
            update Pair, Bond;
        } }
        step { particle P { v += 0.5 * DT * F; x += DT * v; update Pair, Bond; v += 0.5 * DT * F } }
    }
    global SIDE: mut i64;)";

Simulation dimers(Options options, double noise, int side = 6) {
  options.globals = {{"NOISE", noise}, {"SIDE", side}};
  Simulation simulation = Simulation::from_source(chains_model, Reals(3, 1.1 * side), options);
  const Ids ids = simulation.insert("P", {{"x", {0.0, 0.0, 0.0}}}, side * side * side);
  simulation.connect("Bond", Array(ids, {ids.size() / 2, 2}));
  return simulation;
}

Reals positions_after(Simulation simulation, int steps) {
  simulation.run(steps);
  return simulation.get("P", "x").reals();
}

TEST_P(Dynamics, EnergyErrorFallsWithTheSquareOfTheStep) {
  const auto error = [&](int steps) {
    Simulation simulation = dimers(GetParam().options, 0);
    simulation.set_global("DT", 0.04 / steps);
    const auto energy = [&] { return simulation.evaluate("mean(P: U + 0.5 * dot(v, v))").scalar(); };
    simulation.run(0);
    const double start = energy();
    double square = 0;
    for (int sample = 0; sample < 10; ++sample) {
      simulation.run(steps);
      square += std::pow(energy() - start, 2);
    }
    return std::sqrt(square / 10);
  };
  const double coarse = error(10);
  EXPECT_LT(coarse, 2e-3);
  EXPECT_NEAR(coarse / error(20), 4, 0.4);
}

TEST_P(Dynamics, PairNoiseConservesMomentumAndAgreesWithTheCpu) {
  Simulation simulation = dimers(GetParam().options, 5);
  simulation.run(0);
  const Reals momentum = simulation.evaluate("sum(P: v)").reals();
  simulation.run(100);
  EXPECT_THAT(simulation.evaluate("sum(P: v)").reals(), near(momentum, 1e-10));
  Options other = targets()[0].options;
  other.skin = 0.05;
  EXPECT_THAT(simulation.get("P", "x").reals(), near(positions_after(dimers(other, 5), 100), 1e-9));
}

TEST_P(Dynamics, BitsDoNotDependOnThreadsPausesOrACheckpoint) {
  const Scratch scratch;
  Options options = GetParam().options;
  const int side = is_pretended(options) ? 6 : 24;  // enough for the CPU to use its threads
  options.threads = 1;
  const Reals whole = positions_after(dimers(options, 5, side), 90);
  options.threads = 3;
  Simulation simulation = dimers(options, 5, side);
  for (const int steps : {1, 1, 7, 30, 2}) {
    simulation.run(steps);
    simulation.evaluate("sum(P: v)");
  }
  simulation.save("state.pdslck");
  EXPECT_EQ(positions_after(Simulation::load("state.pdslck", options), 49), whole);
  EXPECT_THAT(positions_after(Simulation::load("state.pdslck", targets()[0].options), 49), near(whole, 1e-9));
  EXPECT_EQ(positions_after(std::move(simulation), 49), whole);
}

TEST_P(Dynamics, SimulationsOnSeveralThreadsKeepApart) {
  Options options = GetParam().options;
  options.ranks = "self";
  std::array<Reals, 3> results;
  {
    std::vector<std::jthread> threads;
    threads.reserve(results.size());
    for (Reals& result : results) {
      threads.emplace_back([&result, &options] { result = positions_after(dimers(options, 5), 30); });
    }
  }
  EXPECT_THAT(results, ::testing::Each(positions_after(dimers(options, 5), 30)));
}

class EmulatedDevice : public ::testing::TestWithParam<TestTarget> {
 protected:
  void TearDown() override { unsetenv("PDSL_EMULATOR"); }
  static Reals run_with(const char* traits) {
    setenv("PDSL_EMULATOR", traits, 1);
    return positions_after(dimers(GetParam().options, 5), 25);
  }
};
INSTANTIATE_TEST_SUITE_P(On, EmulatedDevice, ::testing::Values(target("cuda", true), target("hip", true)),
                         ::testing::PrintToStringParamName());

TEST_P(EmulatedDevice, NoTraitAndNoOrderOfThreadsChangesABit) {
  const Reals usual = run_with("");
  for (const char* traits : {"seed=99", "no_concurrent_access", "no_migration", "multiprocessors=2"}) {
    EXPECT_EQ(run_with(traits), usual) << traits;
  }
}

TEST_P(EmulatedDevice, EachFailureHasItsOwnMessage) {
  EXPECT_THAT(error_of([] { run_with("no_driver"); }), AllOf(HasSubstr("driver"), HasSubstr("--target=cpu")));
  EXPECT_THAT(error_of([] { run_with("no_device"); }), HasSubstr("GPU was found"));
  for (const char* traits : {"memory=100", "memory=40000", "memory=100000"}) {
    EXPECT_THAT(error_of([&] { run_with(traits); }), HasSubstr("out of memory")) << traits;
  }
}

TEST_P(EmulatedDevice, SteadyStepsAllocateNothingAndSeldomWait) {
  Options options = GetParam().options;
  options.ranks = "self";  // Ranks wait for their devices before each exchange.
  Simulation simulation = dimers(options, 0);
  simulation.run(300);
  const Statistics before = simulation.statistics();
  simulation.run(200);
  const Statistics after = simulation.statistics();
  EXPECT_GT(after.neighbor_builds, before.neighbor_builds);
  EXPECT_EQ(after.allocations, before.allocations);
  EXPECT_LE(after.kernel_launches - before.kernel_launches, 8 * 200);
  EXPECT_LE(after.host_syncs - before.host_syncs, 200 / 2);
}

}  // namespace
}  // namespace pdsl::test
