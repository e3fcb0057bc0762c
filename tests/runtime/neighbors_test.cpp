// The neighbour list against brute force, in random boxes, while the particles move.

#include <numeric>
#include <random>
#include <regex>

#include "tests/runtime/brute_force.hpp"
#include "tests/runtime/widths.hpp"

namespace pdsl::test {
namespace {

using NeighborList = OnTarget;
PDSL_ON_EVERY_WIDTH(NeighborList);

constexpr const char* counting_model = R"(
    particle P { x: mut position, v: mut [f64; NDIM], seen: mut i64 }
    fixed group interaction Bond(a: P, b: P) { }
    pair interaction Near(a: P, b: P) for r < 1.0 except Bond { quantity ids -[sum]-> a.seen { 1 + id(b) * id(b) } }
    simulation { step { particle P { x += v; update Near } } })";

class Scene {
 public:
  Scene(std::size_t dimension, int seed) : random_(seed) {
    const std::array sides = {0.8, 1.9, 3.0, 6.0, 15.0, 1e6};
    box.vectors.assign(dimension, Reals(dimension));
    const bool is_tilted = seed % 3 == 0;
    for (std::size_t edge = 0; edge < dimension; ++edge) {
      box.vectors[edge][edge] = sides[random_() % (sides.size() - (is_tilted ? 1 : 0))] * between(1, 1.3);
      for (std::size_t axis = 0; is_tilted && axis < edge; ++axis) {
        box.vectors[edge][axis] = between(-1, 1) * box.vectors[axis][axis];
      }
      box.origin.push_back(between(-5, 5));
      box.periodic.push_back(random_() % 5 != 0);
    }
    const double spread = std::array{0.4, 2.0, 5.0}[random_() % 3];  // from one clump to several cells
    for (std::size_t count = 2 + 2 * (random_() % 70); x.size() < count;) {
      x.push_back(box.origin);
      v.emplace_back();
      for (double& part : x.back()) {
        part += between(-spread, spread);
        v.back().push_back(between(-0.03, 0.03));
      }
    }
  }

  /// Adds particles all over the box, of which every third crosses it up to twice in each step.
  void add_jumpers(int count) {
    for (int particle = 0; particle < count; ++particle) {
      x.push_back(box.origin);
      v.emplace_back(box.origin.size());
      for (std::size_t edge = 0; edge < box.vectors.size(); ++edge) {
        const double place = between(0, 1);
        const double speed = particle % 3 == 0 ? between(-2, 2) * (box.periodic[edge] ? 1 : 0.1) : 0;
        for (std::size_t axis = 0; axis < box.origin.size(); ++axis) {
          x.back()[axis] += place * box.vectors[edge][axis];
          v.back()[axis] += speed * box.vectors[edge][axis];
        }
      }
    }
  }

  Box box;
  Rows x;
  Rows v;

 private:
  double between(double low, double high) { return std::uniform_real_distribution<double>(low, high)(random_); }
  std::mt19937 random_;
};

void compare(Simulation simulation, const Scene& scene, bool skips_bonds = true) {
  const Ids ids = simulation.insert("P", {{"x", Array(scene.x)}, {"v", Array(scene.v)}});
  simulation.connect("Bond", Array(ids, {ids.size() / 2, 2}));
  for (const int steps : {1, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 9}) {
    simulation.run(steps);
    ASSERT_EQ(simulation.get("P", "seen").integers(), brute_force(simulation.get("P", "x"), scene.box, skips_bonds))
        << "at step " << simulation.step();
  }
}

TEST_P(NeighborList, MissesNoPairAndCountsNoneTwice) {
  for (const int dimension : {1, 2, 3, 4}) {
    for (int seed = 0; seed < (dimension == 3 ? 24 : 8); ++seed) {
      SCOPED_TRACE(::testing::Message() << dimension << " dimensions, seed " << seed);
      const Scene scene(dimension, 100 * dimension + seed);
      compare(make(counting_model, scene.box), scene);
    }
  }
}

TEST_P(NeighborList, FindsParticlesThatJumpAcrossTheBox) {
  for (const int dimension : {1, 2, 3, 4}) {
    for (int seed = 0; seed < (dimension == 3 ? 8 : 3); ++seed) {
      SCOPED_TRACE(::testing::Message() << dimension << " dimensions, seed " << seed);
      Scene scene(dimension, 1000 * dimension + seed);
      scene.add_jumpers(dimension == 4 ? 20 : 120);
      compare(make(counting_model, scene.box), scene);
    }
  }
}

TEST_P(NeighborList, LeavesOutTheParticleItselfAndKeepsItsImagesAndTwins) {
  const std::string model = std::regex_replace(counting_model, std::regex("except Bond"), "");
  for (int seed = 0; seed < 12; ++seed) {
    SCOPED_TRACE(::testing::Message() << "seed " << seed);
    Scene scene(3, seed);
    scene.x[1] = scene.x[0];
    scene.v[1] = scene.v[0];
    compare(make(model, scene.box), scene, false);
  }
}

/// `Near` has a list for each way, and `Sees` for one way only. `Post`s are moved by the host alone.
constexpr const char* mixed_model = R"(
    particle A, B { x: mut position, v: [f64; NDIM], near: mut i64, seen: mut i64 }
    particle Post { x: position }
    global DRAG: mut f64 = 1.0;
    pair interaction Near(a: A, b: B) for r < 1.0 { quantity n -[sum]-> a.near = b.near { 1 } }
    pair interaction Sees(a: A, b: OTHER) for r < 1.6 { quantity n -[sum]-> a.seen { 1 } }
    simulation { step { particle A { x += v } particle B { x += DRAG * v } particle A, B { update Near }
                        particle A, OTHER { update Sees } } })";

TEST_P(NeighborList, FollowsEveryTypeWhicheverWayItsInteractionsGo) {
  constexpr double side = 7;
  const Value anywhere = "7.0 * [random_uniform(), random_uniform(), random_uniform()]";
  const Value speed = "0.01 * [random_normal(), random_normal(), random_normal()]";
  for (const std::string seen : {"B", "Post"}) {
    Simulation simulation = make(std::regex_replace(mixed_model, std::regex("OTHER"), seen), Box({side, side, side}));
    for (const char* type : {"A", "B"}) simulation.insert(type, {{"x", anywhere}, {"v", speed}}, 40);
    simulation.insert("Post", {{"x", anywhere}}, 20);
    for (int step = 0; step < 120; ++step) {
      if (step == 60) simulation.set_global("DRAG", 0.0);
      if (step % 25 == 24) simulation.set("Post", "x", "x + [0.2, 0.0, 0.0]");
      simulation.run(1);
      const auto x = [&](const std::string& type) { return simulation.get(type, "x"); };
      ASSERT_EQ(simulation.get("A", "near").integers(), count_within(x("A"), x("B"), 1, side)) << step;
      ASSERT_EQ(simulation.get("B", "near").integers(), count_within(x("B"), x("A"), 1, side)) << step;
      ASSERT_EQ(simulation.get("A", "seen").integers(), count_within(x("A"), x(seen), 1.6, side)) << step;
    }
  }
}

/// `guess` may be no guide to where a particle goes, or even NaN.
constexpr const char* gas_model = R"(
    particle P { x: mut position, guess: mut [f64; 3], v: SPEED [f64; 3], near: mut i64 }
    pair interaction Near(a: P, b: P) for r < 1.0 { quantity n -[sum]-> a.near { 1 } }
    simulation { step { particle P { x += v; if guess[0] > 1e200 { guess[1] = sqrt(-guess[0]) }; update Near } } })";

TEST_P(NeighborList, LastsLongerWhereAQuantityShowsTheWayAndIsWholeWhateverTheOthersHold) {
  constexpr double side = 7;
  const auto builds = [&](const std::string& speed, const Value& guess) {
    Simulation simulation = make(std::regex_replace(gas_model, std::regex("SPEED"), speed), Box({side, side, side}));
    simulation.insert("P",
                      {{"x", "7.0 * [random_uniform(), random_uniform(), random_uniform()]"},
                       {"v", "0.01 * [random_normal(), random_normal(), random_normal()]"},
                       {"guess", guess}},
                      300);
    for (int step = 0; step < 150; step += 2) {
      simulation.run(2);
      const Array x = simulation.get("P", "x");
      Ids wanted = count_within(x, x, 1, side);
      for (std::int64_t& count : wanted) --count;  // itself
      EXPECT_EQ(simulation.get("P", "near").integers(), wanted) << step;
    }
    return static_cast<double>(simulation.statistics().neighbor_builds);
  };
  const double unguided = builds("", "[0.0, 0.0, 0.0]");
  EXPECT_LT(builds("mut", "[random_normal(), random_normal(), random_normal()]"), 0.85 * unguided);
  builds("", "if id() % 50 == 0 { [1e300, 0.0, 0.0] } else { v }");
  builds("", "if id() % 5 == 0 { -30.0 * v } else { 1e-3 * v }");
}

TEST_P(NeighborList, NoticesAMoverThatNobodyReads) {
  Simulation simulation = make(R"(
      particle Probe { x: mut position, seen: mut i64 }
      particle Post { x: position }
      pair interaction Sees(a: Probe, b: Post) for r < 1.0 { quantity n -[sum]-> a.seen { 1 } }
      simulation { step { particle Probe { x[0] += 0.1 } particle Probe, Post { update Sees } } })",
                               Box({20, 20, 20}));
  simulation.insert("Probe", {{"x", Array(Rows{{1, 1, 1}})}});
  simulation.insert("Post", {{"x", Array(Rows{{5, 1, 1}})}});
  simulation.run(40);
  EXPECT_THAT(simulation.get("Probe", "seen").integers(), ElementsAre(1));
}

}  // namespace
}  // namespace pdsl::test
