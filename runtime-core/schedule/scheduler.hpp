#pragma once
// Runs a module's schedule on a state.
//
// A cursor goes through the plan steps, and the executor hands each to the device. A GPU is not waited for, so the
// steps pile up in a queue. A kernel that finds a particle past half the skin, or a fault, halts all that was queued
// after it. The scheduler learns of that when it next drains the queue, and moves the cursor back to just after that
// kernel. It then sees to the lists at the next exchange, and queues the rest again. A rebuild that finds too little
// room halts the queue in the same way.
// So does a request for an event, but only once its time step has ended.
//
// A CPU goes the same way, with a queue that is drained after every plan step.
//
// So does every device on several ranks, since a message cannot be taken back. The ranks meet before each exchange, to
// learn whether any of them has a particle past half the skin. All that they decide together is decided at a meeting.

#include "runtime-core/events/settlement.hpp"
#include "runtime-core/schedule/executor.hpp"
#include "runtime-core/schedule/launch_queue.hpp"

namespace pdsl::runtime {

class Scheduler {
 public:
  struct Host {
    std::function<void(int callback)> call;
    /// This is asked before each time step is queued. Several ranks stop up to two steps after one of them says so.
    std::function<bool()> wants_to_stop;
  };

  /// How far the schedule has come, beside the number of the time step.
  struct Progress {
    bool is_initialised = false;
    /// In a callback, or after one has thrown, this counts the calls so far of the time step or of `init`.
    std::int64_t calls_done = 0;
    bool has_stopped = false;  ///< The model has called `stop()` in the last time step, or in `init`.

    bool is_within_step() const { return calls_done != 0; }
  };

  /// Goes on from `progress` and `skin`, with lists for the state's anchors if those are valid.
  Scheduler(State& state, Executor& executor, Part part, const Reaches& reaches, const Progress& progress,
            const Skin& skin);

  /// Runs `init`, unless that is done.
  void initialise(const Host& host);
  /// Steps until `until`, or until the host or the model wants to stop. After a time step with a callback it returns in
  /// any case.
  void advance(std::int64_t until, const Host& host);

  const Progress& progress() const { return progress_; }
  const Skin& skin() const { return lists_.neighbors.skin; }
  std::int64_t builds() const { return builds_; }

 private:
  enum class ListTrouble { none, skin_exceeded, out_of_room };

  void run_from(const Cursor& start, const Host& host);
  bool move_to_next_part(const Host& host);
  void run_to_end(const Host& host);
  bool agrees_to_stop(const Host& host);
  void meet();
  void take_next_step(const Host& host);
  void call_host(const abi::Call& call, const Host& host);
  void end_step();
  template <class Step>
  void enqueue(const Step& step);
  bool drain();
  void go_back(const LaunchQueue::Halted& halted, bool had_enough_room);
  void collect_requests();
  void settle_events();
  [[noreturn]] void report(const KernelFault& fault);
  [[noreturn]] void rethrow_as_runaway() const;
  const char* when() const;
  void abandon_step();

  SearchUses::Moment now() const { return {cursor_.time_step, cursor_.part == Cursor::Part::init}; }
  bool is_old_enough_to_thin(const abi::PlanStep& step) const;
  void rebuild_if_edited();
  template <class Build>
  void rebuild(Build build);
  void prepare_exchange(const abi::Exchange& exchange, bool may_thin);
  void rebuild_at(const abi::Exchange& exchange, bool thins_skin);
  void mend_lists(const abi::Exchange& exchange);
  void publish_again(const abi::Exchange& exchange);
  Executor::Context context(Guard guard);

  State& state_;
  Executor& executor_;
  Part part_;
  const abi::Description& description_;
  Lists lists_;
  RequestLists requests_;
  Settlement settlement_;
  Timetable timetable_;
  LaunchQueue queue_;

  Progress progress_;
  Cursor cursor_;
  std::int64_t until_ = 0;
  ListTrouble trouble_ = ListTrouble::none;  ///< The device has halted for this, and the next exchange is to see to it.
  std::int64_t builds_ = 0;
  bool knows_sizes_ = true;  ///< A build may guess its sizes, which the next wait then tells.
  bool has_deformed_ = false;

  // These are used only on several ranks.
  bool has_met_ = false;         ///< The ranks have met in the part of the schedule at hand.
  bool wishes_to_stop_ = false;  ///< This rank's host does, and the others may not know yet.
  bool all_will_stop_ = false;
  bool has_faulted_ = false;  ///< A kernel of this rank has.
};

}  // namespace pdsl::runtime
