// What programs mean, on every target.

#include <cmath>

#include "tests/support.hpp"

namespace pdsl::test {
namespace {

using Language = OnTarget;
PDSL_ON_EVERY_TARGET(Language);

TEST_P(Language, RolesReductionsAndSplitTargets) {
  Simulation simulation = make(R"(
      particle P { x: mut position, right: mut i64, role: mut i64, gap: mut f64, far: mut [f64; 2], kept: mut f64 }
      pair interaction I(a: P, b: P) for |d| = r < 2.0 {
          quantity one_way -[sum]-> a.right { to_i64(d[0] > 0.0) }
          quantity split -[sum]-> a.role, -b.role { [100, 1] }
          quantity least -[min]-> a.gap = b.gap { r }
          quantity most -[max]-> a.far = -b.far { d }
      }
      simulation { step { particle P { let before = x[0]; role = 55; update I; update I.least; kept = before } } })",
                               {30, 30});
  simulation.insert("P", {{"x", Array(Rows{{2, 0}, {1, 0}, {2.5, 0}, {20, 0}})}});
  simulation.run(3);
  EXPECT_THAT(simulation.get("P", "right").integers(), ElementsAre(1, 2, 0, 0));
  EXPECT_THAT(simulation.get("P", "role").integers(), ElementsAre(200, 99, -2, 0));
  EXPECT_THAT(simulation.get("P", "gap").reals(), ElementsAre(0.5, 1, 0.5, HUGE_VAL));
  EXPECT_THAT(simulation.get("P", "far").reals(), ElementsAre(0.5, 0, 1.5, 0, -0.5, 0, -HUGE_VAL, -HUGE_VAL));
  EXPECT_THAT(simulation.get("P", "kept").reals(), ElementsAre(2, 1, 2.5, 20));
}

TEST_P(Language, IntegersWrapAndUntakenBranchesHaveNoEffect) {
  Simulation simulation = make("global T: [[i64; 2]; 2] = [[1, 2], [3, 4]]; particle P { n: i64 }", {1.0});
  simulation.insert("P", {{"n", Ids{0, -7, INT64_MAX}}});
  EXPECT_THAT(
      simulation
          .evaluate("[n + 1, n / 2, n % 2, if n != 0 && 14 / n < 0 { T[1][n + 7] } else { 9 }, (n + 1) / -1]", "P")
          .integers(),
      ElementsAre(1, 0, 0, 9, -1, -6, -3, -1, 3, 6, INT64_MIN, INT64_MAX / 2, 1, 9, INT64_MIN));
}

TEST_P(Language, AFaultNamesItsStepParticleAndLine) {
  Simulation simulation = make(
      "particle P { x: mut position, n: mut i64, k: i64 }\nsimulation { step { particle P {\n"
      "n = 100 / (k - current_step());\nx[0] += sqrt(1.0 * (400 - current_step())) } } }",
      {1.0});
  simulation.insert("P", {{"x", {0.0}}, {"k", Ids{900, 321, 900}}});
  EXPECT_THAT(error_of([&] { simulation.run(1000); }),
              AllOf(HasSubstr("<model>:3:5"), HasSubstr("division by zero in step 321, for `P` 1")));
  EXPECT_EQ(simulation.step(), 321);
  simulation.set("P", "k", 900);
  EXPECT_THAT(error_of([&] { simulation.run(1000); }),
              AllOf(HasSubstr("<model>:4:"), HasSubstr("in step 401, for `P` 0 (not finite: `x`)")));
}

TEST_P(Language, BlocksRunInTheirStepsAndInSourceOrder) {
  Simulation simulation = make(R"(
      global TRACE: mut i64 = 0;
      particle P { n: mut i64 }
      simulation {
          step 3..400,7 { particle P { n = (3 * n + current_step()) % 1000003 } }
          step { particle P { n += 1 } }
          once 250 { global { TRACE = sum(P: n) } }
          step 150.. { particle P { n = 2 * n % 1000003 } }
      })",
                               {1.0});
  simulation.insert("P", {}, 1);
  simulation.run(500);
  std::int64_t n = 0;
  for (int step = 0; step < 500; ++step) {
    if (step % 7 == 3 && step < 400) n = (3 * n + step) % 1000003;
    ++n;
    if (step == 250) {
      EXPECT_THAT(simulation.global("TRACE").integers(), ElementsAre(n));
    }
    if (step >= 150) n = 2 * n % 1000003;
  }
  EXPECT_THAT(simulation.get("P", "n").integers(), ElementsAre(n));
}

TEST_P(Language, OneInteractionServesAMixture) {
  Simulation simulation = make(R"(
      import std.pair;
      global EPSILON: [[f64; 2]; 2] = [[1.0, 1.5], [1.5, 0.5]];
      particle A, B { x: mut position, U: mut f64, W: mut [[f64; 2]; 2], kind: i64 }
      pair interaction I(a: A | B, b: A | B) for r < 2.5 {
          potential lj -> energy U, virial W { lennard_jones(r, EPSILON[a.kind][b.kind], 1.0) }
      }
      simulation { init { particle A, B { update I } } })",
                               {40, 40});
  simulation.insert("A", {{"x", Array(Rows{{0, 0}, {2, 0}, {10, 0}})}, {"kind", 0}});
  simulation.insert("B", {{"x", Array(Rows{{10, 2}, {20, 0}, {20, 38}})}, {"kind", 1}});
  simulation.run(0);
  const double half = 2 * (std::pow(2, -12) - std::pow(2, -6));
  const double virial = 24 * (2 * std::pow(2, -12) - std::pow(2, -6));
  EXPECT_THAT(simulation.get("A", "U").reals(), near({half, half, 1.5 * half}));
  EXPECT_THAT(simulation.get("B", "U").reals(), near({1.5 * half, 0.5 * half, 0.5 * half}));
  EXPECT_THAT(simulation.evaluate("sum(A | B: W)").reals(), near({virial, 0, 0, 2 * virial}));
}

TEST_P(Language, PairLoopsComputeWhatIsWrittenHoweverTheyAreSimplified) {
  // Loops get rewrites that other code does not, so the same formulas outside one are the reference.
  Simulation simulation = make(R"(
      fn forms(r: f64, d: [f64; 2], q: f64) -> [f64; 10] {
          let s = pow(0.9 / r, 6);
          [s * (s - 1.0), diff(4.0 * (s * s - s), r), -pow(r, -3) + 2.0 * pow(r, -5), (1.0 / r + 1.0) * (1.0 / r - 1.0), q / (r * r) - q * q / r,
           3.0 - 2.0 / q + 1.0 / (q * q), pow(r - 0.5, 2.5) / r, dot(norm(d), d) / -r + exp(-2.0 * r), if r < 1.0 { -q / r } else { 0.0 }, 1.0 / (r * r) - 1.0 / (r * r)]
      }
      particle P { x: mut position, q: f64, got: mut [f64; 10] }
      pair interaction I(a: P, b: P) for |d| = r < 2.0 { quantity t -[sum]-> a.got { forms(r, d, b.q) } }
      simulation { init { particle P { update I } } })",
                               {500, 500});
  simulation.insert("P", {{"x", "[10.0 * (id() / 2), id() % 2 * (0.75 + id() / 2 / 32.0)]"}, {"q", "1.5 + id()"}}, 64);
  simulation.run(0);
  const Array wanted = simulation.evaluate(
      "forms(0.75 + id() / 2 / 32.0, [0.0, 0.75 + id() / 2 / 32.0], 2.5 + id() - 2 * (id() % 2))", "P");
  EXPECT_THAT(simulation.get("P", "got").reals(), near(wanted.reals(), 1e-11));
}

TEST_P(Language, AllPairsTakeTheNearestImageAndLeaveOutGroups) {
  Simulation simulation = make(R"(
      particle P { x: mut position, total: mut f64 }
      fixed group interaction Tie(a: P, b: P) with (k: f64) { quantity q -[sum]-> a.total { k * distvec(a, b)[0] } }
      pair interaction All(a: P, b: P) for r except Tie { quantity q -[sum]-> a.total = b.total { r } }
      simulation { init { particle P { update All, Tie } } })",
                               {601.0});
  simulation.insert("P", {{"x", "[1.0 * id()]"}}, 601);
  simulation.connect("Tie", Array(Ids{0, 600, 5, 8}, {2, 2}), {{"k", Reals{10, 100}}});
  simulation.run(0);
  Reals wanted(601, 300 * 301);
  wanted[0] -= 11;
  wanted[600] -= 1;
  wanted[5] += 297;
  wanted[8] -= 3;
  EXPECT_THAT(simulation.get("P", "total").reals(), near(wanted, 1e-9));
}

TEST_P(Language, GeometryAndItsDerivativesInATiltedBox) {
  Box box;
  box.vectors = {{4, 0}, {14, 2}};
  Simulation simulation = make("particle P { x: mut position }", box);
  simulation.insert("P", {{"x", {-0.5, 2.25}}});
  const Array got = simulation.evaluate(
      "[wrap(x), nearest_image(x), diff(dot(wrap(x), wrap(x)), x), diff(pow(length(nearest_image(x)), 2), x), "
      "[box_volume(), box_lengths()[0]]]",
      "P");
  EXPECT_THAT(got.reals(), near({5.5, 0.25, 1.5, 0.25, 11, 0.5, 3, 0.5, 8, 4}));
}

TEST_P(Language, ReductionsNestAndAreZeroOverNothing) {
  Simulation simulation = make("particle P, Empty { u: f64 }", {1.0});
  simulation.insert("P", {{"u", "1.0 * id()"}}, 20001);
  const Array got = simulation.evaluate(
      "[mean(P: pow(u - mean(P: u), 2)), min(P: u), max(P: u), count(P: u > 9.5), sum(Empty: u), mean(Empty: u), "
      "count(Empty)]");
  EXPECT_THAT(got.reals(), near({(20001.0 * 20001 - 1) / 12, 0, 20000, 19991, 0, 0, 0}, 1e-7));
}

TEST_P(Language, NamesOfCppAndOfBuiltinsAreFreeToUse) {
  Simulation simulation = make(R"(
      global NULL: f64 = 2.0;
      fn sqrt(int: f64) -> f64 { int + NULL }
      particle class { __syncthreads: mut f64, step: mut f64, launch: f64 }
      simulation { step { particle class { let self = sqrt(launch); let k = self; __syncthreads = k; step = 2.0 * self } } })",
                               {1.0});
  simulation.insert("class", {{"launch", 1.0}});
  simulation.run(1);
  EXPECT_EQ(simulation.get("class", "__syncthreads")[0], 3);
  EXPECT_EQ(simulation.get("class", "step")[0], 6);
}

}  // namespace
}  // namespace pdsl::test
