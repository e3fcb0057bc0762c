#include "runtime-core/schedule/cursor.hpp"

namespace pdsl::runtime {

std::int64_t Cursor::calls_done() const {
  const auto is_call = [](const abi::PlanStep& step) { return is<abi::Call>(step); };
  return std::count_if(steps->begin(), steps->begin() + static_cast<std::ptrdiff_t>(next), is_call);
}

void Cursor::skip_calls(std::int64_t count) {
  for (; count > 0; ++next) {
    if (is_at_end()) throw InternalError("a time step has fewer calls than were done");
    if (is<abi::Call>(next_step())) --count;
  }
}

Cursor Timetable::start_of_init(std::int64_t time_step) const {
  return {.part = Cursor::Part::init, .steps = &init_, .time_step = time_step};
}

std::int64_t Timetable::next_change_of_blocks(std::int64_t time_step) const {
  const std::int64_t in_stage = time_step - stage_start_;
  std::int64_t change = abi::Range::endless - stage_start_;
  for (const abi::Range& block : schedule_.blocks) {
    if (!block.contains(in_stage)) {
      change = std::min(change, block.next(in_stage));
    } else {
      change = std::min(change, block.stride == 1 ? block.end : in_stage + 1);
    }
  }
  return stage_start_ + change;
}

Cursor Timetable::start_of_step(std::int64_t time_step, std::int64_t until) {
  const std::vector<bool> active = schedule_.active_blocks(time_step - stage_start_);
  Cursor cursor{.time_step = time_step, .blocks_change_at = next_change_of_blocks(time_step)};

  // Most faults come in the first time step. It runs unfused, so that it stores every quantity for the message.
  const bool may_fuse = has_stepped_;
  has_stepped_ = true;
  for (const abi::FusedLoop<abi::PlanStep>& loop : schedule_.fused_loops) {
    if (!may_fuse || loop.active != active) continue;
    cursor.part = Cursor::Part::enter;
    cursor.steps = &loop.enter;
    cursor.fused_loop = &loop;
    return cursor;
  }

  if (!merged_.contains(active)) merged_[active] = schedule_.steps_of(active);
  cursor.part = Cursor::Part::whole_step;
  cursor.steps = &merged_[active];
  if (cursor.steps->empty()) cursor.time_step = std::min(cursor.blocks_change_at, until) - 1;
  return cursor;
}

std::optional<Cursor> Timetable::after(const Cursor& cursor, std::int64_t until) {
  if (cursor.part == Cursor::Part::init) return std::nullopt;
  const std::int64_t time_step = cursor.next_time_step();
  if (!cursor.has_step_under_way()) {
    return time_step < until ? std::optional(start_of_step(time_step, until)) : std::nullopt;
  }
  // The body finishes one time step and begins the next, so it can run only if there is a next one like this.
  const bool goes_on = time_step + 1 < std::min(cursor.blocks_change_at, until);
  Cursor following = cursor;
  following.part = goes_on ? Cursor::Part::body : Cursor::Part::leave;
  following.steps = goes_on ? &cursor.fused_loop->body : &cursor.fused_loop->leave;
  following.next = 0;
  following.time_step = time_step;
  return following;
}

}  // namespace pdsl::runtime
