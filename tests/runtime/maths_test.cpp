// The preludes' own maths and random numbers, against the C library and Random123.

#if __has_include(<Random123/philox.h>)
#include <Random123/philox.h>
#endif

#include <cmath>
#include <limits>
#include <random>

#include "runtime-cpu/prelude/vectors.hpp"
#include "tests/runtime/widths.hpp"
// This one comes after a target's own prelude.
#include "runtime-core/prelude/operations.hpp"

namespace pdsl::test {
namespace {

using Words = std::array<std::uint32_t, 4>;

Words our_philox(const Words& counter, std::uint32_t key_low, std::uint32_t key_high) {
  const auto joined = [](std::uint64_t low, std::uint64_t high) { return low | high << 32; };
  const kernel::Draw draw =
      kernel::Philox(joined(key_low, key_high), 0)(kernel::as_int(kernel::bits(joined(counter[0], counter[1]))),
                                                   kernel::as_int(kernel::bits(joined(counter[2], counter[3]))));
  return std::bit_cast<Words>(std::array<std::int64_t, 2>{draw.part[0][1], draw.part[1][1]});
}

TEST(Philox, GivesTheKnownAnswers) {
  EXPECT_THAT(our_philox({0, 0, 0, 0}, 0, 0), ElementsAre(0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8));
  EXPECT_THAT(our_philox({~0U, ~0U, ~0U, ~0U}, ~0U, ~0U), ElementsAre(0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd));
}

TEST(Philox, AgreesWithRandom123) {
#if __has_include(<Random123/philox.h>)
  std::mt19937 random(3);
  const auto word = [&] { return static_cast<std::uint32_t>(random()); };
  for (int trial = 0; trial < 1000; ++trial) {
    const philox4x32_ctr_t counter = {{word(), word(), word(), word()}};
    const philox4x32_key_t key = {{word(), word()}};
    EXPECT_EQ(our_philox(std::bit_cast<Words>(counter), key[0], key[1]),
              std::bit_cast<Words>(philox4x32(counter, key)));
  }
#else
  GTEST_SKIP() << "Random123 is not installed";
#endif
}

constexpr double infinity = std::numeric_limits<double>::infinity();

bool is_within_a_few_ulp(double value, double wanted) {
  return value == wanted || (std::isnan(value) && std::isnan(wanted)) ||
         (std::isfinite(wanted) && std::abs(value - wanted) <= 9e-16 * std::abs(wanted) + 1e-320);
}

using Maths = OnTarget;
PDSL_ON_EVERY_WIDTH(Maths);

TEST_P(Maths, FunctionsAreRightToAFewUlpAndKeepSpecialValues) {
  Reals inputs = {0, 1, -1, 0.5, -2.5, 709.7, -745, 1e300, -1e300, 1e-300, infinity, -infinity};
  std::mt19937 random(5);
  for (int at = 0; at < 600; ++at) {
    inputs.push_back(std::uniform_real_distribution<double>(-1, 1)(random) * std::pow(10, at % 4 - 1));
  }
  Simulation simulation = make("particle P { u: f64 }", {1.0});
  simulation.insert("P", {{"u", inputs}});
  // Two divisions by one value share a reciprocal, and `norm` is an inverse root.
  const Array got = simulation.evaluate(
      R"([sqrt(u), cbrt(u), exp(u), log(u), sin(u), cos(u), tan(u), asin(u), acos(u), atan(u), tanh(u), erf(u), erfc(u),
      floor(u), ceil(u), round(u), atan2(u, 0.7), pow(1.3, u), u % 0.7, 1.0 / u, 2.0 / u, 1.0 / length([u, 2.0]), exp(min(sqrt(u), 1.0)), max(log(u), 0.0)])",
      "P");
  std::size_t at = 0;
  for (const double u : inputs) {
    using namespace std;  // NOLINT: for the list below
    for (const double wanted : {sqrt(u),
                                cbrt(u),
                                exp(u),
                                log(u),
                                sin(u),
                                cos(u),
                                tan(u),
                                asin(u),
                                acos(u),
                                atan(u),
                                tanh(u),
                                erf(u),
                                erfc(u),
                                floor(u),
                                ceil(u),
                                round(u),
                                atan2(u, 0.7),
                                pow(1.3, u),
                                fmod(u, 0.7),
                                1 / u,
                                2 / u,
                                1 / sqrt(u * u + 4),
                                exp(min(sqrt(u), 1.0)),
                                max(log(u), 0.0)}) {
      const double value = got[at++];
      EXPECT_TRUE(is_within_a_few_ulp(value, wanted))
          << "function " << (at - 1) % got.shape()[1] << " of " << u << " is " << value << ", not " << wanted;
    }
  }
}

TEST_P(Maths, PowersAndAnglesAreRightOverThePlane) {
  const Reals special = {0, 1, -1, 2, -3, 0.5, -0.5, 64, -65, -705, 1e-310, 1e-300, 1e305, -1e305, infinity, -infinity};
  Reals xs;
  Reals ys;
  for (const double x : special) {
    xs.insert(xs.end(), special.size(), x);
    ys.insert(ys.end(), special.begin(), special.end());
  }
  std::mt19937 random(7);
  std::uniform_real_distribution<double> uniform(-1, 1);
  for (int at = 0; at < 4000; ++at) {
    xs.push_back(std::pow(10, uniform(random) * (at % 5 == 0 ? 300 : 2)) * (at % 3 == 0 ? -1 : 1));
    ys.push_back(uniform(random) * (at % 2 == 0 ? 3 : 80));
  }
  Simulation simulation = make("particle P { u: f64, w: f64 }", {1.0});
  simulation.insert("P", {{"u", xs}, {"w", ys}});
  const Array got = simulation.evaluate("[pow(u, w), atan2(w, u), log(u), tanh(w), erf(w), sinh(w), cosh(w)]", "P");
  std::size_t at = 0;
  for (std::size_t row = 0; row < xs.size(); ++row) {
    const double x = xs[row];
    const double y = ys[row];
    for (const double wanted :
         {std::pow(x, y), std::atan2(y, x), std::log(x), std::tanh(y), std::erf(y), std::sinh(y), std::cosh(y)}) {
      const double value = got[at++];
      EXPECT_TRUE(is_within_a_few_ulp(value, wanted)) << "function " << (at - 1) % got.shape()[1] << " of " << x << ", "
                                                      << y << " is " << value << ", not " << wanted;
    }
  }
}

TEST_P(Maths, ErfcOfTheDistanceIsRightUpToTheCutoff) {
  const Reals slopes = {1e-9, 0.125, 0.5, 1, 1.5, 1.75, 2, 4, -1};
  Simulation simulation = make(R"(
      global SLOPE: [f64; 9];
      particle Source { x: position }
      particle P { x: position, y: mut [f64; 9] }
      pair interaction I(a: P, b: Source) for r < 2.0 {
          quantity q -[sum]-> a.y { let y = SLOPE; for i in 0..9 { y[i] = erfc(SLOPE[i] * r); } y }
      }
      simulation { step { particle P, Source { update I } } })",
                               {16.0}, {{"SLOPE", slopes}});
  Reals distances(512);
  for (std::size_t at = 0; at < distances.size(); ++at) distances[at] = static_cast<double>(at) / 256;
  simulation.insert("Source", {{"x", {0.0}}}, 1);
  simulation.insert("P", {{"x", Array(distances, {distances.size(), 1})}});
  simulation.run(1);
  const Array got = simulation.get("P", "y");
  std::size_t at = 0;
  for (const double r : distances) {
    for (const double slope : slopes) {
      // One ulp of the argument x is 2 x^2 of the result's.
      const double x = slope * r;
      EXPECT_NEAR(got[at++] / std::erfc(x), 1, 9e-16 + 2.2e-16 * x * x) << slope << " " << r;
    }
  }
}

TEST_P(Maths, DrawsAreNormalIndependentAndTheSameOnEveryTarget) {
  const auto draws = [](const Options& options) {
    Simulation simulation = Simulation::from_source("particle P { }", {1.0}, options);
    simulation.insert("P", {}, 40000);
    return simulation
        .evaluate("[random_normal(), random_normal(), random_normal(), sqrt(12.0) * (random_uniform() - 0.5)]", "P")
        .reals();
  };
  const Reals got = draws(GetParam().options);
  EXPECT_THAT(got, near(draws(targets()[0].options), 1e-13));
  const auto mean = [&](auto of) {
    double sum = 0;
    for (std::size_t row = 0; row < got.size(); row += 4) sum += of(&got[row]);
    return sum / 40000;
  };
  for (int i = 0; i < 4; ++i) {
    EXPECT_NEAR(mean([&](const double* z) { return z[i]; }), 0, 0.02);
    EXPECT_NEAR(mean([&](const double* z) { return std::pow(z[i], 4); }), i < 3 ? 3 : 1.8, 0.2);
    for (int j = 0; j <= i; ++j) EXPECT_NEAR(mean([&](const double* z) { return z[i] * z[j]; }), i == j ? 1 : 0, 0.03);
  }
}

}  // namespace
}  // namespace pdsl::test
