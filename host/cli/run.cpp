#include "host/cli/run.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <csignal>

namespace pdsl::cli {
namespace {

std::atomic<Simulation*> running = nullptr;

/// Turns SIGINT and SIGTERM into a request to stop, for a scope. A second Ctrl-C ends the process at once.
class StopOnSignals {
 public:
  explicit StopOnSignals(Simulation& simulation) {
    running = &simulation;
    for (const int number : {SIGINT, SIGTERM}) std::signal(number, handle);
  }
  StopOnSignals(const StopOnSignals&) = delete;
  StopOnSignals& operator=(const StopOnSignals&) = delete;
  ~StopOnSignals() { running = nullptr; }

 private:
  static void handle(int number) {
    if (number == SIGINT) std::signal(SIGINT, SIG_DFL);
    if (Simulation* simulation = running) simulation->stop_for_signal(number);
  }
};

void print_line(std::FILE* stream, const std::string& line) {
  std::fputs((line + "\n").c_str(), stream);  // A closed pipe must not end the run.
  std::fflush(stream);
}

class ProgressBar {
 public:
  ProgressBar() = default;
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() { clear(); }

  void show(std::int64_t done, std::int64_t total) {
    constexpr std::size_t width = 24;
    const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
    if (done == 0) return;
    const double fraction = static_cast<double>(done) / static_cast<double>(total);
    const auto left = static_cast<std::int64_t>(std::min(seconds * (1 - fraction) / fraction, 1e15));
    std::fputs(fmt::format("\r\033[K[{:<{}}] {:3.0f}%  {:.0f} steps/s  {}:{:02}:{:02} left",
                           std::string(static_cast<std::size_t>(fraction * width), '#'), width, 100 * fraction,
                           static_cast<double>(done) / seconds, left / 3600, left / 60 % 60, left % 60)
                   .c_str(),
               stderr);
    is_shown_ = true;
  }

  void restart() { start_ = std::chrono::steady_clock::now(); }

  void clear() {
    if (is_shown_) std::fputs("\r\033[K", stderr);
    is_shown_ = false;
  }

 private:
  std::chrono::steady_clock::time_point start_;
  bool is_shown_ = false;
};

void print_profile(const Statistics& statistics) {
  print_line(stdout, fmt::format("\n{:>9} {:>6} {:>9}  where", "seconds", "%", "calls"));
  for (const Statistics::Part& part : statistics.profile) {
    print_line(stdout, fmt::format("{:9.4f} {:6.1f} {:9}  {}", part.seconds,
                                   100 * part.seconds / statistics.loop_seconds, part.calls, part.name));
  }
}

void print_traffic(const Statistics& statistics, int ranks) {
  const double rank_steps = static_cast<double>(std::max<std::int64_t>(statistics.steps, 1)) * ranks;
  print_line(stdout, fmt::format("\nThose are the first of {} ranks. On average, a rank", ranks));
  print_line(stdout,
             fmt::format("  spent {:.4f} s ({:.1f} %) in messages and in waiting for the others",
                         statistics.message_seconds, 100 * statistics.message_seconds / statistics.loop_seconds));
  print_line(stdout, fmt::format("  sent {:.1f} messages and {:.0f} bytes a step, and took part in {:.1f} collectives",
                                 static_cast<double>(statistics.messages) / rank_steps,
                                 static_cast<double>(statistics.message_bytes) / rank_steps,
                                 static_cast<double>(statistics.collectives) * ranks / rank_steps));
  print_line(stdout,
             fmt::format("The imbalance, as the greatest over the mean, is {:.3f} in particles and {:.3f} in work.",
                         statistics.particle_imbalance, statistics.work_imbalance));
}

}  // namespace

int run(const std::filesystem::path& run_file, RunOptions options, bool quiet) {
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);  // A quota is then an error, as a full disk is.
  options.undo_faults = false;    // A fault ends the command.
  ProgressBar bar;
  const bool speaks = is_first_rank(options);
  if (speaks && !quiet) {
    options.on_note = [&bar](const std::string& line) {
      bar.clear();
      print_line(stdout, line);
    };
  }
  Simulation simulation = Simulation::from_run_file(run_file, options);
  const std::int64_t first = simulation.step();
  const std::int64_t steps = simulation.final_step().value_or(first) - first;
  if (options.on_note && isatty(STDERR_FILENO) != 0) {
    simulation.on_progress([&](std::int64_t step) { bar.show(step - first, steps); });
  }
  const StopOnSignals signals(simulation);
  bar.restart();
  simulation.run(steps);
  bar.clear();

  const Statistics statistics = simulation.statistics();
  if (options.on_note && statistics.steps > 0) {
    options.on_note(fmt::format("{} steps in {:.3f} s, with {} list builds", statistics.steps, statistics.loop_seconds,
                                statistics.neighbor_builds));
  }
  if (options.on_note && simulation.has_stopped()) {
    options.on_note(fmt::format("the model has called `stop()`, and the run is at step {}", simulation.step()));
  }
  if (speaks && options.profile) print_profile(statistics);
  if (speaks && options.profile && simulation.rank_count() > 1) print_traffic(statistics, simulation.rank_count());
  if (simulation.stopping_signal() == 0) return 0;
  if (speaks) print_line(stderr, fmt::format("stopped by a signal at step {}", simulation.step()));
  return 128 + simulation.stopping_signal();
}

}  // namespace pdsl::cli
