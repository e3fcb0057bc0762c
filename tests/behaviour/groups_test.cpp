// Groups of three or more, which are computed once and shared out.

#include <cmath>

#include "tests/runtime/widths.hpp"

namespace pdsl::test {
namespace {

using LargeGroups = OnTarget;
PDSL_ON_EVERY_WIDTH(LargeGroups);

TEST_P(LargeGroups, EachMemberGetsItsOwnTargetsAsGroupsComeAndGo) {
  Simulation simulation = make(R"(
      particle End { x: position, n: mut i64, near: mut f64 }
      particle Hub { x: position, n: mut [f64; 2], near: mut f64 }
      fixed group interaction Fork(a: End, hub: Hub, b: End) with (k: i64) {
          quantity ends -[sum]-> a.n, -b.n { [k, id(a)] }
          quantity middle -[sum]-> hub.n { distvec(a, b) }
          quantity least -[min]-> a.near { length(distvec(a, hub)) }
          quantity most -[max]-> hub.near { k }
      }
      simulation { step { particle End, Hub { update Fork } } })",
                               {10, 10});
  simulation.insert("End", {{"x", Array(Rows{{1, 0}, {2, 0}, {9, 3}, {5, 5}})}});
  simulation.insert("Hub", {{"x", Array(Rows{{0, 0}, {2, 3}})}});
  simulation.run(3);
  EXPECT_THAT(simulation.get("Hub", "near").reals(), ElementsAre(-HUGE_VAL, -HUGE_VAL));

  simulation.connect("Fork", Array(Ids{0, 4, 1, 1, 4, 2, 2, 5, 1}, {3, 3}), {{"k", Ids{10, 200, 3000}}});
  simulation.run(3);
  EXPECT_THAT(simulation.get("End", "n").integers(), ElementsAre(10, 198, 2999, 0));
  EXPECT_THAT(simulation.get("End", "near").reals(), ElementsAre(1, 2, 3, HUGE_VAL));
  EXPECT_THAT(simulation.get("Hub", "n").reals(), ElementsAre(-2, 3, 3, -3));
  EXPECT_THAT(simulation.get("Hub", "near").reals(), ElementsAre(200, 3000));

  simulation.remove("Hub", {4});
  simulation.run(3);
  EXPECT_THAT(simulation.get("End", "n").integers(), ElementsAre(0, -2, 3000, 0));
}

TEST_P(LargeGroups, AFaultNamesAMember) {
  Simulation simulation = make(R"(
      particle P { n: mut i64 }
      fixed group interaction G(a: P, b: P, c: P) { quantity q -[sum]-> a.n = b.n = c.n { 6 / (id(a) - current_step()) } }
      simulation { step { particle P { update G } } })",
                               {1.0});
  simulation.insert("P", {}, 9);
  simulation.connect("G", Ids{5, 6, 7});
  EXPECT_THAT(error_of([&] { simulation.run(9); }), HasSubstr("division by zero in step 5, for `P` 5"));
}

/// Every particle of a lattice starts a corner. Some start a second, so that the lanes differ in length.
Simulation corners(const Options& options, std::int64_t side) {
  Simulation simulation = Simulation::from_source(R"(
      import std.bonded;
      particle P { x: mut position, v: mut [f64; 2], F: mut [f64; 2], U: mut f64 }
      pair interaction Push(a: P, b: P) for r < 1.2 { potential p -> force F, energy U { pow(1.2 - r, 3) } }
      fixed group interaction Corner(a: P, b: P, c: P) {
          potential p -> force F, energy U { cosine_angle(angle(distvec(b, a), distvec(b, c)), 1.0, 1.5) }
          quantity kick -[sum]-> a.F = -c.F { [random_normal(), random_uniform()] }
      }
      simulation { step { particle P { x += 0.01 * v; update Push, Corner; v += 0.01 * F } } })",
                                                  Reals(2, static_cast<double>(side)), options);
  Rows sites;
  Ids members;
  for (std::int64_t at = 0; at < side * side; ++at) {
    const std::int64_t row = at / side;
    const std::int64_t beside = row * side + (at + 1) % side;
    const std::int64_t above = (at + side) % (side * side);
    sites.push_back({static_cast<double>(at % side), static_cast<double>(row)});
    members.insert(members.end(), {beside, at, above});
    if (at % 7 == 0) members.insert(members.end(), {at, above, beside});
  }
  simulation.insert("P", {{"x", Array(sites)}, {"v", {0.5, 0.25}}});
  simulation.connect("Corner", Array(members, {members.size() / 3, 3}));
  return simulation;
}

TEST_P(LargeGroups, MembersSeeOneDrawAndBitsDoNotDependOnThreadsOrPauses) {
  const Scratch scratch;
  Options options = GetParam().options;
  const int side = is_pretended(options) ? 9 : 90;  // enough for the CPU to use its threads
  options.threads = 1;
  Simulation whole = corners(options, side);
  whole.run(60);
  EXPECT_GT(whole.statistics().neighbor_builds, 1);
  EXPECT_THAT(whole.evaluate("mean(P: v)").reals(), near({0.5, 0.25}));

  options.threads = 3;
  Simulation paused = corners(options, side);
  for (const int steps : {1, 1, 7, 22}) paused.run(steps);
  paused.save("state.pdslck");
  Simulation resumed = Simulation::load("state.pdslck", options);
  resumed.run(29);
  Simulation on_cpu = corners(targets()[0].options, side);
  on_cpu.run(60);
  for (const char* quantity : {"x", "U"}) {
    EXPECT_EQ(resumed.get("P", quantity).reals(), whole.get("P", quantity).reals());
    EXPECT_THAT(on_cpu.get("P", quantity).reals(), near(whole.get("P", quantity).reals(), 1e-10));
  }
}

}  // namespace
}  // namespace pdsl::test
