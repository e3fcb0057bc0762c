// Systems at the edges of what the runtime's fast paths take.

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "tests/support.hpp"

namespace pdsl::test {
namespace {

using Limits = OnTarget;
PDSL_ON_EVERY_TARGET(Limits);

/// Each particle counts the others within 1, and adds up something that depends on the order of its list.
constexpr const char* crowding_model = R"(
    particle P { x: mut position, v: mut [f64; 3], near: mut i64, total: mut f64 }
    pair interaction Near(a: P, b: P) for r < 1.0 {
        quantity n -[sum]-> a.near { 1 }
        quantity roots -[sum]-> a.total { sqrt(r) }
    }
    simulation { step { particle P { x += v; update Near } } })";

Ids count_near(const Array& x, double side) {
  Ids counts(x.shape()[0], -1);
  for (std::size_t one = 0; one < counts.size(); ++one) {
    for (std::size_t other = 0; other < counts.size(); ++other) {
      double square = 0;
      for (std::size_t axis = 0; axis < 3; ++axis) {
        const double along = x[3 * other + axis] - x[3 * one + axis];
        square += std::pow(along - side * std::round(along / side), 2);
      }
      counts[one] += square < 1 ? 1 : 0;
    }
  }
  return counts;
}

TEST_P(Limits, ListsKeepUpWithACloudThatFallsIntoACorner) {
  // The cloud starts with no ghost and few neighbours. In the corner each particle has seven ghosts and sees all
  // others.
  const auto start = [] {
    Simulation simulation = make(crowding_model, Box({20, 20, 20}));
    simulation.insert("P", {{"x", "[4.0, 4.0, 4.0] + 12.0 * [random_uniform(), random_uniform(), random_uniform()]"}},
                      300);
    simulation.set("P", "v", "-x / 10.0");
    return simulation;
  };
  Simulation in_one_go = start();
  in_one_go.run(12);
  Simulation resumed = start();
  RunOptions options;
  static_cast<Options&>(options) = GetParam().options;
  for (int step = 0; step < 12; ++step) {
    resumed.run(1);
    ASSERT_EQ(resumed.get("P", "near").integers(), count_near(resumed.get("P", "x"), 20)) << step;
    if (step % 2 == 0) resumed = Simulation::from_bytes(resumed.to_bytes(), options);
  }
  EXPECT_EQ(resumed.get("P", "total").reals(), in_one_go.get("P", "total").reals());
}

TEST_P(Limits, APauseChangesNoBitWhereItMakesTheLoopFarHeavier) {
  // Between pauses nobody reads `costly`, so the fused loop has only the light sum.
  const auto pulls = [](int steps_at_once) {
    Simulation simulation = make(R"(
        particle P { x: mut position, pull: mut [f64; 3], costly: mut f64 }
        pair interaction Near(a: P, b: P) for |d| = r < 1.0 {
            quantity light -[sum]-> a.pull { d }
            quantity heavy -[sum]-> a.costly { pow(2.0 + sin(r), atan(r)) + log(2.0 + cos(d[0])) }
        }
        simulation { step { particle P { update Near; x += 0.001 * pull } } })",
                                 Box({3, 3, 3}));
    simulation.insert("P", {{"x", "3.0 * [random_uniform(), random_uniform(), random_uniform()]"}}, 300);
    while (simulation.step() < 8) simulation.run(steps_at_once);
    return simulation.get("P", "pull").reals();
  };
  EXPECT_EQ(pulls(8), pulls(1));
}

TEST_P(Limits, AParticleMayHaveThousandsOfNeighbours) {
  Simulation simulation = make(crowding_model, Box({9, 9, 9}));
  simulation.insert("P", {{"x", "[4.0, 4.0, 4.0] + 0.9 * [random_uniform(), random_uniform(), random_uniform()]"}},
                    2200);
  simulation.insert("P", {{"x", "9.0 * [random_uniform(), random_uniform(), random_uniform()]"}}, 100);
  simulation.run(1);
  EXPECT_EQ(simulation.get("P", "near").integers(), count_near(simulation.get("P", "x"), 9));
}

TEST_P(Limits, AFewProbesSeeACrowdThatFillsEveryBin) {
  Simulation simulation = make(R"(
      particle Probe { x: mut position, near: mut i64 }
      particle Dust { x: mut position }
      pair interaction Near(a: Probe, b: Dust) for r < 1.0 { quantity n -[sum]-> a.near { 1 } }
      simulation { step { particle Dust { x += [0.3] } particle Probe, Dust { update Near } } })",
                               Box({4}));
  simulation.insert("Dust", {{"x", "[0.0005 * id()]"}}, 8000);
  simulation.insert("Probe", {{"x", Array(Rows{{0.00025}, {2.50025}})}});
  simulation.run(5);
  EXPECT_THAT(simulation.get("Probe", "near").integers(), ElementsAre(4000, 4000));
}

TEST_P(Limits, AKernelMayUseMoreQuantitiesThanFitItsParameters) {
  constexpr int count = 120;
  std::string quantities;
  std::string statements;
  for (int at = 1; at <= count; ++at) {
    quantities += fmt::format(", q{}: mut f64", at);
    statements += fmt::format("q{} += q{} + 1.0; ", at, at - 1);
  }
  Simulation simulation =
      make(fmt::format("particle P {{ x: position, q0: f64 {} }} simulation {{ step {{ particle P {{ {} }} }} }}",
                       quantities, statements),
           Box({1}));
  simulation.insert("P", {{"x", Array(Rows{{0}, {0.5}})}, {"q0", Array(Reals{0, 1000})}});
  simulation.run(1);
  for (const int at : {1, 89, 90, 91, count}) {
    EXPECT_THAT(simulation.get("P", fmt::format("q{}", at)).reals(), ElementsAre(at, 1000 + at));
  }
}

TEST_P(Limits, AReductionTakesEveryValueOnceWhateverTheCount) {
  Simulation simulation = make("particle P { x: position } simulation { }", Box({1}));
  std::int64_t count = 0;
  for (const std::int64_t wanted : {1, 2, 3, 64, 65, 127, 128, 129, 1023, 1024, 1025, 5000}) {
    simulation.insert("P", {{"x", "[0.5]"}}, wanted - count);
    count = wanted;
    EXPECT_THAT(simulation.evaluate("[sum(P: id()), min(P: -id()), max(P: id())]").integers(),
                ElementsAre(count * (count - 1) / 2, 1 - count, count - 1));
  }
}

TEST_P(Limits, AnInverseSquareIsInfiniteForTwinsAndRightElsewhere) {
  Simulation simulation = make(R"(
      particle P { x: position, capped: mut f64 }
      pair interaction Near(a: P, b: P) for r < 1.0 { quantity q -[sum]-> a.capped { min(pow(r, -2), 1e300) } }
      simulation { step { particle P { update Near } } })",
                               Box({100}));
  simulation.insert("P", {{"x", Array(Rows{{5}, {5}, {0}, {1e-100}, {20}, {20.75}})}});
  simulation.run(1);
  using ::testing::DoubleEq;
  EXPECT_THAT(simulation.get("P", "capped").reals(),
              ElementsAre(1e300, 1e300, DoubleEq(1e200), DoubleEq(1e200), DoubleEq(16.0 / 9), DoubleEq(16.0 / 9)));
}

}  // namespace
}  // namespace pdsl::test
