#pragma once

#include <atomic>
#include <mutex>

#include "host/engine/edits.hpp"
#include "host/engine/trajectories.hpp"
#include "host/engine/undo.hpp"
#include "pdsl/simulation.hpp"

namespace pdsl::host {

/// Looks at the state at steps of its choosing, as a run file's log, outputs and checkpoint do.
class Observer {
 public:
  virtual ~Observer() = default;
  /// This comes before each run.
  virtual void prepare() = 0;
  /// This comes after each run, however it ended.
  virtual void release() noexcept = 0;
  /// The host has saved a checkpoint of its own accord.
  virtual void note_saved() = 0;
  /// This comes after `init`, or where the last run ended.
  virtual void begin() = 0;
  virtual std::int64_t next_due(std::int64_t step) const = 0;
  /// This comes at a step that is due, and at the last of a run.
  virtual void observe(bool is_last) = 0;
  /// This comes when a stage has ended, before the next begins.
  virtual void end_stage() = 0;
  /// Keeps what it can of a run that failed, and gives a line for the message.
  virtual std::string salvage() = 0;
};

/// What stands behind a Simulation: its engine, and the host's part in a run.
class Session {
 public:
  Session(Model model, const runtime::Box& box, const Options& options, std::shared_ptr<runtime::Ranks> ranks,
          std::unique_ptr<runtime::Module> built = {});

  void run(std::int64_t steps, Simulation& owner);
  void begin(const std::string& simulation);
  /// Makes an edit now, or has it wait for the end of the time step.
  void request(Edit edit);
  Statistics statistics() const;

  Engine engine;
  Undo undo{engine};  ///< It must hear of every change that the host makes.
  std::map<std::string, Simulation::Callback> callbacks;
  std::function<void(std::int64_t)> on_progress;
  std::unique_ptr<Observer> observer;
  std::optional<std::int64_t> final_step;
  std::vector<Stage> stages;  ///< These are a run file's.
  Trajectories trajectories;
  std::atomic<bool> stop_requested = false;
  std::atomic<int> signal_received = 0;
  int stopping_signal = 0;  ///< Some rank received this in the last run.
  std::recursive_mutex in_use;

 private:
  using Clock = std::chrono::steady_clock;

  runtime::Scheduler::Host host_for(Simulation& owner);
  void require_callbacks() const;
  void initialise(const runtime::Scheduler::Host& host);
  std::int64_t end_of_stage() const;
  bool has_stage_ended() const;
  const Stage* next_stage() const;
  void begin_stage(const Stage& stage);
  void run_until(std::int64_t last, const runtime::Scheduler::Host& host);
  void advance(std::int64_t until, const runtime::Scheduler::Host& host);
  bool must_wait(const Edit& edit) const;
  void make(const Edit& edit);
  void make_waiting_edits();
  /// Runs `init` or some steps. If that fails, it leaves the state as it was before the step at hand.
  void step_safely(const std::function<void()>& stepping);
  void warn_of_half_step();
  /// Gives the step at which to come again.
  std::int64_t watch_floats();

  bool wants_profile_;
  bool undoes_faults_;
  bool has_half_step_ = false;  ///< This is set if a step faulted and was not taken back.
  bool is_running_ = false;
  bool is_in_callback_ = false;
  Clock::time_point last_progress_;
  std::exception_ptr progress_threw_;
  FloatWatch float_watch_;
  Statistics statistics_;
  runtime::Traffic traffic_;
  runtime::Profile profile_;
};

}  // namespace pdsl::host
