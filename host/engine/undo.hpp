#pragma once
// Takes back a step that faulted.
//
// Kernels change the state in place and run ahead into the next step, so a fault leaves it half done. Copying it before
// every step would cost too much. But a run is a pure function of its state. So a copy is made now and then, and after
// a fault the steps since the copy are run again, up to the one that failed.

#include "host/engine/engine.hpp"
#include "runtime-core/state/state_copy.hpp"

namespace pdsl::host {

class Undo {
 public:
  explicit Undo(Engine& engine) : engine_(engine) {}

  /// Comes before stepping, and copies the state, unless the last copy still serves.
  void prepare();
  /// Counts a step, and says whether it is time to pause for a new copy.
  bool wants_pause() { return ++steps_since_copy_ >= steps_between_copies; }

  /// The host has changed the state, so the steps after this one cannot be reached from the copy.
  void note_edit() {
    is_outdated_ = true;
    ++edits_;
  }
  /// Counts the host's changes of either kind.
  std::int64_t edits() const { return edits_; }
  /// The host has assigned a global. That is cheap to do again, and so needs no new copy.
  void note_global(int index);

  /// Brings the state back to the start of the step that faulted, or to where a callback left it within the step.
  /// Returns false if that failed too.
  bool take_back_step();

 private:
  /// A copy costs less than a step, and a fault costs up to this many steps.
  static constexpr int steps_between_copies = 1000;

  struct Assignment {
    std::int64_t step;
    std::int64_t calls_done;  ///< This is zero between steps, and else tells which callback it was.
    int global;
    abi::Words value;
  };

  void restore_copy();
  void run_again_until(std::int64_t step);

  Engine& engine_;
  runtime::StateCopy copy_;
  Engine::Bookmark bookmark_;
  std::vector<Assignment> assignments_;  ///< These were made since the copy, in this order.
  int steps_since_copy_ = 0;
  bool is_outdated_ = true;
  std::int64_t edits_ = 0;
};

}  // namespace pdsl::host
