// The shortcuts that generated pair loops take, at each SIMD width.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "tests/runtime/widths.hpp"

namespace pdsl::test {
namespace {

using PairLoops = OnTarget;
PDSL_ON_EVERY_WIDTH(PairLoops);

TEST_P(PairLoops, TablesOfEverySizeGiveTheirElements) {
  const std::vector<int> sizes = {1, 4, 5, 8, 9, 16, 17, 32, 33, 49, 64, 65};
  std::string model = "particle P { }\n";
  std::vector<std::string> lookups;
  Values tables;
  for (const int size : sizes) {
    model += fmt::format("global T{0}: mut [f64; {0}];\n", size);
    lookups.push_back(fmt::format("T{0}[id() % {0}]", size));
    Reals values(size);
    for (int at = 0; at < size; ++at) values[at] = 100 * size + at;
    tables.emplace(fmt::format("T{}", size), Array(values));
  }
  Simulation simulation = make(model, {1.0}, tables);
  simulation.insert("P", {}, 70);
  Reals wanted;
  for (int id = 0; id < 70; ++id) {
    for (const int size : sizes) wanted.push_back(100 * size + id % size);
  }
  EXPECT_EQ(simulation.evaluate(fmt::format("[{}]", fmt::join(lookups, ", ")), "P").reals(), wanted);
}

TEST_P(PairLoops, TheLowerIdComesFirstInATableThatIsNotSymmetric) {
  Simulation simulation = make(R"(
      global EVEN: [[f64; 2]; 2] = [[1.0, 2.0], [2.0, 3.0]];
      global ODD: [[f64; 2]; 2] = [[1.0, 2.0], [5.0, 3.0]];
      particle P { x: mut position, kind: i64, even: mut f64, odd: mut f64 }
      pair interaction E(a: P, b: P) for r < 2.0 { quantity q -[sum]-> a.even = b.even { EVEN[a.kind][b.kind] } }
      pair interaction O(a: P, b: P) for r < 2.0 { quantity q -[sum]-> a.odd = b.odd { ODD[a.kind][b.kind] } }
      simulation { init { particle P { update E; update O } } })",
                               {100.0});
  simulation.insert("P", {{"x", "[10.0 * (id() / 2) + id() % 2]"}, {"kind", "[0, 0, 0, 1, 1, 0, 1, 1][id()]"}}, 8);
  simulation.run(0);
  EXPECT_THAT(simulation.get("P", "even").reals(), ElementsAre(1, 1, 2, 2, 2, 2, 3, 3));
  EXPECT_THAT(simulation.get("P", "odd").reals(), ElementsAre(1, 1, 2, 2, 5, 5, 3, 3));
}

TEST_P(PairLoops, ADistanceJustInsideTheCutoffIsNotPastIt) {
  Simulation simulation = make(R"(
      particle P { x: mut position, F: mut [f64; 2] }
      pair interaction I(a: P, b: P) for |d| = r < 1.3 {
          quantity push -[sum]-> b.F = -a.F { sqrt(1.3 - r) * d / r }
      }
      simulation { init { particle P { update I } } })",
                               {4000, 10});
  // Each pair points another way, so that the roundings differ.
  simulation.insert("P", {{"x", "[4.0 * (id() / 2), 0.0] + id() % 2 * 1.3 * [sin(id() * 1e-9), cos(id() * 1e-9)]"}},
                    1800);
  simulation.run(0);
  EXPECT_THAT(simulation.get("P", "F").reals(), ::testing::Each(::testing::DoubleNear(0, 1e-6)));
}

TEST_P(PairLoops, ExponentialsOfTheDistanceAreRightHoweverSteep) {
  Options options = GetParam().options;
  options.skin = 2.0;  // so that pairs far outside the cutoff are listed
  Simulation simulation = Simulation::from_source(R"(
      particle P { x: mut position, e: mut [f64; 5] }
      pair interaction I(a: P, b: P) for r < 2.0 {
          quantity q -[sum]-> a.e { [exp(-r), exp(3.0 - r * r), exp(300.0 * r), exp(-300.0 * r), exp(-512.0 * r)] }
      }
      simulation { init { particle P { update I } } })",
                                                  {4096.0}, options);
  simulation.insert("P", {{"x", "[8.0 * (id() / 2) + id() % 2 * (id() / 2) / 128.0]"}}, 1024);
  simulation.run(0);
  const Reals got = simulation.get("P", "e").reals();
  for (std::size_t pair = 0; pair < 512; ++pair) {
    const double r = static_cast<double>(pair) / 128;
    std::size_t at = 10 * pair;
    for (const double exponent : {-r, 3 - r * r, 300 * r, -300 * r, -512 * r}) {
      // As a few ulp of the exponent would.
      const double wanted = r < 2 ? std::exp(exponent) : 0;
      EXPECT_NEAR(got[at++], wanted, 3e-16 * (3 + std::abs(exponent)) * wanted + 1e-320) << exponent;
    }
  }
}

TEST_P(PairLoops, AListOfManyBatchesLosesNoNeighbour) {
  Simulation simulation = make(R"(
      particle P { x: mut position, near: mut f64, all: mut f64 }
      pair interaction Near(a: P, b: P) for r < 700.5 { quantity q -[sum]-> a.near { log(1.0 + exp(-r / 300.0)) / r } }
      pair interaction All(a: P, b: P) { quantity q -[sum]-> a.all { log(1.0 + exp(-length(distvec(a, b)) / 300.0)) } }
      simulation { init { particle P { update Near, All } } })",
                               {1501.0});
  simulation.insert("P", {{"x", "[1.0 * id()]"}}, 1501);
  simulation.run(0);
  double within_cutoff = 0;
  double all = 0;
  for (int r = 1; r <= 750; ++r) {
    all += 2 * std::log1p(std::exp(-r / 300.0));
    if (r <= 700) within_cutoff += 2 * std::log1p(std::exp(-r / 300.0)) / r;
  }
  EXPECT_THAT(simulation.get("P", "near").reals(), near(Reals(1501, within_cutoff), 1e-11));
  EXPECT_THAT(simulation.get("P", "all").reals(), near(Reals(1501, all), 1e-10));
}

TEST_P(PairLoops, EachMemberOfAGroupGetsTheShareOfItsOwnRole) {
  Simulation simulation = make(R"(
      particle A, B { x: mut position, q: f64, got: mut f64 }
      fixed group interaction Bond(a: A, b: A) { quantity t -[sum]-> a.got, b.got { [b.q, -10.0 * a.q] } }
      fixed group interaction Trio(a: A | B, b: A, c: A | B) with (k: f64) {
          quantity t -[sum]-> a.got, b.got, c.got { k * [b.q, c.q, a.q] }
      }
      simulation { init { particle A, B { update Bond, Trio } } })",
                               {50.0});
  simulation.insert("A", {{"x", "[1.0 * id()]"}, {"q", Reals{1, 2, 3}}});
  simulation.insert("B", {{"x", "[1.0 * id()]"}, {"q", Reals{4, 5}}});
  simulation.connect("Bond", Array(Ids{0, 1, 2, 1}, {2, 2}));
  simulation.connect("Trio", Array(Ids{3, 0, 1, 2, 1, 4, 4, 2, 3}, {3, 3}), {{"k", Reals{1e2, 1e3, 1e4}}});
  simulation.run(0);
  EXPECT_THAT(simulation.get("A", "got").reals(), ElementsAre(2 + 200, -40 + 400 + 5000, 2 + 2000 + 40000));
  EXPECT_THAT(simulation.get("B", "got").reals(), ElementsAre(100 + 50000, 3000 + 30000));
}

TEST_P(PairLoops, ACostlyBodyGivesTheSameSumsUnderAThinSkinAndAThickOne) {
  // Under the thick one most of a list is outside the cutoff, where this body would fault, and is pruned first.
  const auto sums = [&](double skin) {
    Options options = GetParam().options;
    options.skin = skin;
    Simulation simulation = Simulation::from_source(R"(
        global T: [f64; 3] = [1.0, 2.0, 3.0];
        particle P { x: mut position, s: mut f64 }
        pair interaction I(a: P, b: P) for r < 1.5 {
            quantity q -[sum]-> a.s { erf(r) + pow(1.5 - r, r) * T[to_i64(2.0 * r)] }
        }
        simulation { init { particle P { update I } } })",
                                                    {7, 7, 7}, options);
    simulation.insert("P", {{"x", "7.0 * [random_uniform(), random_uniform(), random_uniform()]"}}, 500);
    simulation.run(0);
    return simulation.get("P", "s").reals();
  };
  const Reals thin = sums(0.01);
  EXPECT_THAT(thin, ::testing::Each(::testing::Gt(1.0)));
  EXPECT_THAT(sums(1.5), near(thin, 1e-11));
}

}  // namespace
}  // namespace pdsl::test
