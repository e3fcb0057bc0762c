#pragma once

#include "runtime-core/abi/description.hpp"

namespace pdsl::runtime {

/// A place in a schedule: a list of plan steps, and which of them comes next. It is a plain value, so that the
/// scheduler can keep one for each step that it queues, and go back to it.
struct Cursor {
  enum class Part {
    init,
    whole_step,  ///< The plan steps are those of one time step, unfused.
    // These are the three parts of a fused loop.
    enter,
    body,
    leave,
  };

  bool is_at_end() const { return next == steps->size(); }
  const abi::PlanStep& next_step() const { return (*steps)[next]; }
  const abi::PlanStep& previous_step() const { return (*steps)[next - 1]; }
  bool is_after_end_of_step() const { return next > 0 && is<abi::EndOfStep>(previous_step()); }

  /// Counts the calls to the host that lie behind the cursor in its time step.
  std::int64_t calls_done() const;
  /// Moves to just after that many calls.
  void skip_calls(std::int64_t count);

  /// Says whether a time step has been begun that a later part of the fused loop must finish.
  bool has_step_under_way() const { return part == Part::enter || part == Part::body; }
  /// Gives the time step that the next part runs. `enter` only begins one, and `body` then finishes that one.
  std::int64_t next_time_step() const { return part == Part::enter ? time_step : time_step + 1; }

  Part part = Part::init;
  const abi::PlanSteps* steps = nullptr;
  std::size_t next = 0;
  std::int64_t time_step = 0;
  const abi::FusedLoop<abi::PlanStep>* fused_loop = nullptr;
  std::int64_t blocks_change_at = 0;  ///< The time steps before this one have the same blocks.
};

/// Knows which plan steps each time step has, and so makes cursors.
class Timetable {
 public:
  /// The schedule's blocks count from the step `stage_start`.
  Timetable(const abi::Schedule<abi::PlanStep>& schedule, std::int64_t stage_start)
      : schedule_(schedule), stage_start_(stage_start), init_(schedule.steps_of_init()) {}

  Cursor start_of_init(std::int64_t time_step) const;
  /// Time steps that have nothing to do are passed over, up to the last one before `until`.
  Cursor start_of_step(std::int64_t time_step, std::int64_t until);
  /// Gives the part that follows a cursor's, unless the run ends there. The run ends before the time step `until`.
  std::optional<Cursor> after(const Cursor& cursor, std::int64_t until);

 private:
  std::int64_t next_change_of_blocks(std::int64_t time_step) const;

  const abi::Schedule<abi::PlanStep>& schedule_;
  std::int64_t stage_start_;
  abi::PlanSteps init_;
  std::map<std::vector<bool>, abi::PlanSteps> merged_;  ///< The key says which blocks are active.
  bool has_stepped_ = false;
};

}  // namespace pdsl::runtime
