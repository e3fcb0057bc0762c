// Single kernels and the list build, on one core, in a melt of 32,000 particles. scripts/bench runs this.

#include <benchmark/benchmark.h>

#include <pdsl/pdsl.hpp>

namespace {

constexpr int particles = 32000;

pdsl::Simulation melt(const std::string& body) {
  pdsl::Options options;
  options.target = "cpu";
  options.threads = 1;
  options.skin = 0.3;
  options.profile = true;
  pdsl::Simulation simulation = pdsl::Simulation::from_source(R"(
      import std.pair; import std.random;
      particle P { x: mut position, v: mut [f64; 3], F: mut [f64; 3] }
      simulation { step { particle P { x += 0.005 * v; update Pair; v += 0.005 * F } } }
      pair interaction Pair(a: P, b: P) for |d| = r < 2.5 { )" + body +
                                                                  " }",
                                                              {33.6, 33.6, 33.6}, options);
  simulation.insert("P",
                    {{"x", "0.84 * [2 * (id() % 20) + (id() / 20 + id() / 800) % 2, id() / 20 % 40, id() / 800]"},
                     {"v", "1.2 * normal_vector()"}},
                    particles);
  simulation.run(100);
  return simulation;
}

/// Times the longest entry of the profile whose name has `part` in it.
void time_part(benchmark::State& state, const std::string& body, const std::string& part) {
  pdsl::Simulation simulation = melt(body);
  const auto so_far = [&] {
    for (const pdsl::Statistics::Part& one : simulation.statistics().profile) {
      if (one.name.find(part) != std::string::npos) return one;
    }
    throw std::logic_error("the profile has no " + part);
  };
  while (state.KeepRunning()) {
    const pdsl::Statistics::Part before = so_far();
    simulation.run(20);
    state.SetIterationTime((so_far().seconds - before.seconds) / static_cast<double>(so_far().calls - before.calls));
  }
  state.SetItemsProcessed(state.iterations() * particles);
}

}  // namespace

int main(int count, char** words) {
  const auto add = [](const char* name, const std::string& body, const std::string& part = "Pair") {
    // NOLINTNEXTLINE(clang-analyzer-cplusplus.NewDeleteLeaks): the library keeps it
    benchmark::RegisterBenchmark(name, time_part, body, part)
        ->UseManualTime()
        ->Iterations(10)
        ->Unit(benchmark::kMillisecond);
  };
  const std::string derived = "potential p -> force F { lennard_jones(r, 1.0, 1.0) }";
  add("lj_by_hand",
      "quantity f -[sum]-> b.F = -a.F { let s6 = pow(r, -6); 24.0 * s6 * (2.0 * s6 - 1.0) / (r * r) * d }");
  add("lj_derived", derived);
  add("morse_derived", "potential p -> force F { morse(r, 1.0, 5.0, 1.1) }");
  add("list_build", derived, "neighbour lists");
  benchmark::Initialize(&count, words);
  benchmark::RunSpecifiedBenchmarks();
}
