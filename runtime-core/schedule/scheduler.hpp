#pragma once

#include <functional>

#include "runtime-core/schedule/launcher.hpp"

namespace pdsl::runtime {

/// Runs a module's schedule on a state.
///
/// On a GPU it queues steps ahead without waiting. A kernel that finds the lists stale halts all that was queued after
/// it, and the scheduler then goes back to that point, rebuilds, and queues again.
class Scheduler {
 public:
  struct Host {
    std::function<void(int callback)> call;
    /// Asked before each step is queued.
    std::function<bool()> wants_to_stop;
  };
  /// How far the schedule has come, beside the step number.
  struct Progress {
    std::int64_t initialised = 0;
    std::int64_t actions_done = 0;  ///< Of the step or of `init`, if a callback threw.
  };

  Scheduler(State& state, Launcher& launcher, const Module& module, Vector cutoffs, std::optional<double> skin);

  /// Runs `init`, unless that is done.
  void initialise(const Host& host);
  /// Steps until `until`, or until the host wants to stop. After a step with a callback it returns in any case.
  void advance(std::int64_t until, const Host& host);

  /// Goes on from a checkpoint, whose anchors are in the state.
  void restore(const Progress& stored, const Skin& skin);

  const Skin& skin() const { return lists_.skin; }
  std::int64_t builds() const { return builds_; }

  Progress progress;

 private:
  /// A place in the schedule.
  struct Cursor {
    const abi::Actions* plan = nullptr;
    std::size_t next = 0;
    std::int64_t step = 0;
    const abi::Cruise* cruise = nullptr;
    std::int64_t end = 0;  ///< Of the steps that have this one's blocks.
  };
  struct Queued {
    Cursor after;
    std::uint64_t ticket;
  };

  void run_plans(const Host& host);
  void start_step(std::int64_t step);
  bool next_plan(const Host& host);
  void act(const Host& host);
  void call(int callback, const Host& host);
  bool lists_are_whole();
  void rebuild(const abi::Action* exchange);
  /// Waits for the queue. If a kernel halted, moves the cursor back to just after it and returns false.
  bool settle();
  bool has_queued_enough() const;
  void abandon_step();
  std::uint64_t seed() const;

  State& state_;
  Launcher& launcher_;
  const Module& module_;
  const abi::Description& description_;
  Lists lists_;
  std::map<std::vector<bool>, abi::Actions> plans_;  ///< By the blocks that are active.
  Cursor cursor_;
  std::int64_t until_ = 0;
  std::vector<Queued> queue_;
  bool stale_ = false;
  bool has_stepped_ = false;
  std::int64_t builds_ = 0;
};

}  // namespace pdsl::runtime
