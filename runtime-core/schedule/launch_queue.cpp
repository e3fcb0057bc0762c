#include "runtime-core/schedule/launch_queue.hpp"

namespace pdsl::runtime {

Guard LaunchQueue::add(const Cursor& after) {
  const bool ends_step = after.is_after_end_of_step();
  const Guard guard = ends_step ? halt_word_.guard_of_step_end() : halt_word_.next_guard();
  queued_.push_back({after, guard.ticket});
  return guard;
}

bool LaunchQueue::is_long_enough(const Skin& skin) const {
  if (tuning_.most_steps_ahead == 0) return true;
  const std::int64_t first = queued_.front().after.time_step;
  const std::int64_t last = queued_.back().after.time_step;

  // Lists tend to last as long as they did the time before, so one wait a little after that mostly finds the halt.
  // If they have outlasted that, the waits get longer by half each time.
  const std::int64_t age_of_lists = first - skin.built_at;
  const std::int64_t expected_life = skin.last_interval * 9 / 8;
  const std::int64_t ahead = std::max(expected_life - age_of_lists, age_of_lists / 2);
  return last - first > std::clamp(ahead, tuning_.fewest_steps_ahead, tuning_.most_steps_ahead);
}

std::optional<LaunchQueue::Halted> LaunchQueue::drain() {
  if (queued_.empty()) return std::nullopt;
  std::optional<Halted> halted;
  if (const std::optional<Halt> halt = halt_word_.wait()) {
    halted = Halted{halt->reason, queued_.front().after, {}};
    for (const Queued& queued : queued_) {
      if (queued.ticket <= halt->ticket) {
        halted->resume = queued.after;
      } else {
        halted->skipped.push_back(&queued.after.previous_step());
      }
    }
  }
  queued_.clear();
  return halted;
}

}  // namespace pdsl::runtime
