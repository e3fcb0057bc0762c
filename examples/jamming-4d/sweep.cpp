// Minimises a packing above the jamming point, then lets the box out and minimises it below.
// Usage: host RUN.toml [--target=NAME [--emulate]]

#include <cmath>
#include <cstdio>
#include <pdsl/pdsl.hpp>

namespace {

constexpr double sphere_volume = M_PI * M_PI / 32;  // of unit diameter, in four dimensions

void minimise_at(pdsl::Simulation& simulation, double packing_fraction) {
  const double side =
      std::pow(static_cast<double>(simulation.count("Sphere")) * sphere_volume / packing_fraction, 0.25);
  simulation.set_box({side, side, side, side}, true);
  simulation.update("Contact");
  simulation.run(100000);  // The model stops sooner.
  const double force = simulation.evaluate("max(Sphere: length(F))").scalar();
  std::printf("packing fraction %.2f: largest force %.1e, energy %.3e\n", packing_fraction, force,
              simulation.evaluate("mean(Sphere: U)").scalar());
}

}  // namespace

int main(int count, char** words) {
  try {
    pdsl::RunOptions options;
    if (count > 2) options.target = std::string(words[2]).substr(std::string("--target=").size());
    if (count > 3) options.emulate = 0;
    pdsl::Simulation simulation = pdsl::Simulation::from_run_file(count > 1 ? words[1] : "run.toml", options);
    minimise_at(simulation, 0.54);
    minimise_at(simulation, 0.40);
  } catch (const std::exception& fault) {
    std::fprintf(stderr, "%s\n", fault.what());
    return 1;
  }
}
