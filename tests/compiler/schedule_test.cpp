// The verifier's verdict on random schedules, against playing every step out.

#include <fmt/format.h>

#include <deque>
#include <random>

#include "compiler/lower/constants.hpp"
#include "compiler/syntax/diagnostics.hpp"
#include "compiler/syntax/imports.hpp"
#include "compiler/verify/verify.hpp"
#include "tests/support.hpp"

namespace pdsl::test {
namespace {

/// Interaction k joins the types other than k.
struct Visit {
  abi::Range steps;
  int type;
  int interaction;
};

bool step_completes(const std::vector<Visit>& visits, std::int64_t step) {
  std::array<std::deque<int>, 3> queues;
  for (const Visit& visit : visits) {
    if (visit.steps.contains(step)) queues[visit.type].push_back(visit.interaction);
  }
  for (std::size_t turn = 0; turn < 3 * visits.size(); ++turn) {
    std::deque<int>& one = queues[(turn + 1) % 3];
    std::deque<int>& other = queues[(turn + 2) % 3];
    if (one.empty() || other.empty() || one.front() != static_cast<int>(turn % 3) || other.front() != one.front()) {
      continue;
    }
    one.pop_front();
    other.pop_front();
  }
  return std::ranges::all_of(queues, &std::deque<int>::empty);
}

std::string verdict_on(const std::vector<Visit>& visits) {
  std::string text = "particle T0, T1, T2 { n: mut f64 }\n";
  for (int k = 0; k < 3; ++k) {
    text += fmt::format("pair interaction I{}(a: T{}, b: T{}) {{ quantity q -[sum]-> a.n {{ 1.0 }} }}\n", k,
                        (k + 1) % 3, (k + 2) % 3);
  }
  text += "simulation {\n";
  for (const Visit& visit : visits) {
    text += fmt::format("step {}..{},{} {{ particle T{} {{ update I{} }} }}\n", visit.steps.first, visit.steps.end,
                        visit.steps.stride, visit.type, visit.interaction);
  }
  try {
    verify::verify(syntax::parse_with_imports({"model", text + "}", "model"}, {}), 3, {lower::evaluate_constant});
    return "sound";
  } catch (const LocatedError& error) {
    return error.what();
  }
}

TEST(Schedule, FirstFailingStepIsTheOneThatPlayingFinds) {
  constexpr std::int64_t horizon = 6000;
  std::mt19937 random(1);
  const auto below = [&](int end) { return static_cast<int>(random() % end); };
  int failures = 0;
  for (int trial = 0; trial < 300; ++trial) {
    std::vector<Visit> visits;
    for (int barrier = 1 + below(5); barrier > 0; --barrier) {
      const int k = below(3);
      const abi::Range steps{300 + below(50), horizon - below(2000), 1 + below(40)};
      visits.push_back({steps, (k + 1) % 3, k});
      // The other type comes in two halves, which now and then fall short.
      for (const int half : {0, 1}) {
        visits.push_back({{steps.first + half * steps.stride, steps.end - (below(20) == 0 ? 100 : 0), 2 * steps.stride},
                          (k + 2) % 3,
                          k});
      }
    }
    std::ranges::shuffle(visits, random);
    std::int64_t step = 0;
    while (step < horizon && step_completes(visits, step)) ++step;
    failures += step < horizon ? 1 : 0;
    EXPECT_THAT(verdict_on(visits),
                ::testing::ContainsRegex(step < horizon ? fmt::format("in step {}[,:]", step) : "^sound$"))
        << "trial " << trial;
  }
  EXPECT_THAT(failures, AllOf(::testing::Gt(50), ::testing::Lt(250)));
}

}  // namespace
}  // namespace pdsl::test
