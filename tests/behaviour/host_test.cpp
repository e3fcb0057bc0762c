// A host at work: callbacks, insertion and deletion, groups and the box.

#include <cmath>
#include <set>

#include "tests/support.hpp"

namespace pdsl::test {
namespace {

using Host = OnTarget;
PDSL_ON_EVERY_TARGET(Host);

constexpr const char* stream_model = R"(
    particle P { x: mut position, v: [f64; 2], near: mut i64, bonds: mut i64 }
    fixed group interaction Bond(a: P, b: P) { quantity q -[sum]-> a.bonds = b.bonds { 1 } }
    pair interaction Near(a: P, b: P) for r < 1.5 except Bond { quantity q -[sum]-> a.near = b.near { 1 } }
    simulation { step { particle P { x += v; update Near, Bond } } })";

constexpr const char* calling_model = R"(
    global GAIN: mut f64 = 1.0;
    particle P { u: mut f64 }
    simulation { step { particle P { let before = u; u += 1.0; call look; u = GAIN * u + 0.0 * before } } })";

TEST_P(Host, ASourceAndASinkKeepASteadyFlow) {
  Simulation simulation = make(stream_model, {100, 100});
  for (int step = 0; step < 60; ++step) {
    simulation.insert("P", {{"x", "[0.0, 0.1 * random_uniform()]"}, {"v", {1.0, 0.0}}});
    simulation.run(1);
    simulation.remove_where("P", "x[0] > 5.5");
    if (step < 6) continue;
    ASSERT_THAT(simulation.ids("P"), ElementsAre(step - 4, step - 3, step - 2, step - 1, step));
    ASSERT_THAT(simulation.get("P", "near").integers(), ElementsAre(2, 2, 2, 2, 1));
  }
}

TEST_P(Host, TenDoublingsGiveDistinctIdsWhenEachStepEnds) {
  Simulation simulation = make(calling_model, {1.0});
  simulation.insert("P", {});
  simulation.on("look", [](Simulation& self) {
    const std::int64_t count = self.count("P");
    self.insert("P", {}, count);
    EXPECT_EQ(self.count("P"), count);
  });
  simulation.run(10);
  const Ids ids = simulation.ids("P");
  EXPECT_EQ(std::set(ids.begin(), ids.end()).size(), 1024U);
  EXPECT_EQ(simulation.evaluate("sum(P: u)").scalar(), 1023);
}

TEST_P(Host, DeletingTakesAParticlesGroupsAndNoOthers) {
  Simulation simulation = make(stream_model, {100, 100});
  simulation.insert("P", {{"x", Array(Rows{{0, 0}, {1, 0}, {2, 0}, {3, 0}, {4, 0}})}, {"v", {0.0, 0.0}}});
  simulation.connect("Bond", Array(Ids{0, 1, 1, 2, 2, 3}, {3, 2}));
  const auto after_a_step = [&](const char* quantity) {
    simulation.run(1);
    return simulation.get("P", quantity).integers();
  };
  EXPECT_THAT(after_a_step("near"), ElementsAre(0, 0, 0, 1, 1));
  simulation.remove("P", {4});
  EXPECT_THAT(after_a_step("bonds"), ElementsAre(1, 2, 2, 1));
  simulation.remove("P", {1});
  EXPECT_THAT(simulation.groups("Bond").integers(), ElementsAre(2, 3));
  EXPECT_THAT(after_a_step("bonds"), ElementsAre(0, 1, 1));
  simulation.disconnect("Bond", Ids{2, 3});
  EXPECT_THAT(after_a_step("near"), ElementsAre(0, 1, 1));
  simulation.set("P", "v", Array(Rows{{1, 0}, {0, 0}, {0, 0}}));  // it was uniform
  EXPECT_THAT(after_a_step("near"), ElementsAre(1, 2, 1));
}

TEST_P(Host, ACheckpointAfterInsertionsGoesOnAlike) {
  const Scratch scratch;
  Simulation simulation = make(stream_model, {8, 8});
  const auto grow = [](Simulation& one) {
    const Ids ids =
        one.insert("P", {{"x", "[8.0 * random_uniform(), 1.0]"}, {"v", "[0.1 * random_normal(), 0.1]"}}, 20);
    one.connect("Bond", Ids{ids[0], ids[7]});
    one.run(5);
    one.remove("P", {ids.back()});
  };
  grow(simulation);
  grow(simulation);
  simulation.save("state.pdslck");
  Simulation loaded = Simulation::load("state.pdslck", GetParam().options);
  grow(simulation);
  grow(loaded);
  EXPECT_EQ(loaded.ids("P"), simulation.ids("P"));
  for (const char* quantity : {"x", "near", "bonds"}) {
    EXPECT_EQ(loaded.get("P", quantity).reals(), simulation.get("P", quantity).reals());
  }
}

TEST_P(Host, ALoopOnTheBoxHoldsAPressure) {
  Simulation simulation = make(R"(
      particle P { x: mut position, W: mut f64 }
      pair interaction I(a: P, b: P) for r < 1.0 { potential p -> virial W { 0.5 * pow(1.0 - r, 2) } }
      simulation { step { particle P { update I } } })",
                               {12, 12});
  simulation.insert("P", {{"x", "1.2 * [id() % 10, id() / 10]"}}, 100);
  for (int round = 0; round < 100; ++round) {
    simulation.run(1);
    const double side = simulation.box().vectors[0][0] *
                        (1 + 0.4 * (simulation.evaluate("sum(P: W) / (2.0 * box_volume())").scalar() - 0.25));
    simulation.set_box({side, side}, true);
  }
  EXPECT_NEAR(simulation.box().vectors[0][0], 8, 1e-9) << "a square lattice of spacing s has the pressure (1 - s) / s";
}

TEST_P(Host, ACallbackActsInItsPlaceAndMayThrowOrStop) {
  Simulation simulation = make(calling_model, {1.0});
  simulation.insert("P", {});
  EXPECT_THAT(error_of([&] { simulation.run(1); }), HasSubstr("nothing answers `call look`"));
  Reals seen;
  simulation.on("look", [&](Simulation& self) {
    seen.push_back(self.get("P", "u")[0]);
    if (self.step() == 1) self.set_global("GAIN", 10);
    if (self.step() == 2) throw std::domain_error("mine");
    if (self.step() == 3) self.set("P", "u", 0.5);
    if (self.step() == 4) self.stop();
  });
  EXPECT_THROW(simulation.run(100), std::domain_error);
  EXPECT_EQ(simulation.get("P", "u")[0], 21);
  simulation.run(100);
  EXPECT_THAT(seen, ElementsAre(1, 2, 21, 211, 6));
  EXPECT_EQ(simulation.step(), 5);
}

TEST_P(Host, AWrongArgumentIsNamedAndChangesNothing) {
  Simulation simulation = make(stream_model, {10, 10});
  simulation.insert("P", {{"x", Array(Rows{{0, 0}, {1, 0}})}, {"v", {0.0, 0.0}}});
  EXPECT_THAT(error_of([&] { simulation.insert("P", {{"x", {0.0, 0.0}}}); }), HasSubstr("`v` of `P` must be given"));
  EXPECT_THAT(error_of([&] {
                simulation.insert("P", {{"x", "[log(-1.0), 0.0]"}, {"v", {1.0, 0.0}}});
              }),
              HasSubstr("`x` of `P` 2"));
  EXPECT_THAT(error_of([&] { simulation.set("P", "x", Reals{1, 2, 3}); }), HasSubstr("`x`"));
  EXPECT_THAT(error_of([&] { simulation.set("P", "near", 0.5); }), HasSubstr("`near`"));
  EXPECT_THAT(error_of([&] { simulation.get("P", "bond"); }), HasSubstr("did you mean `bonds`?"));
  EXPECT_THAT(error_of([&] { simulation.remove("P", {0, 7}); }), HasSubstr("no `P` has the id 7"));
  EXPECT_THAT(error_of([&] { simulation.connect("Bond", Array(Ids{0, 1, 1, 1}, {2, 2})); }), HasSubstr("twice"));
  EXPECT_THAT(error_of([&] { simulation.set_box({1, 1, 1}); }), HasSubstr("2 dimensions"));
  EXPECT_THAT(simulation.get("P", "x").reals(), ElementsAre(0, 0, 1, 0));
  EXPECT_THAT(simulation.get("P", "v").reals(), ElementsAre(0, 0, 0, 0));
  EXPECT_EQ(simulation.groups("Bond").size(), 0U);
  EXPECT_THAT(simulation.insert("P", {{"x", {0.0, 0.0}}, {"v", {0.0, 0.0}}}), ElementsAre(2));
}

}  // namespace
}  // namespace pdsl::test
