#include "runtime-core/schedule/scheduler.hpp"

#include <fmt/core.h>

#include "runtime-core/schedule/fault_message.hpp"

namespace pdsl::runtime {

Scheduler::Scheduler(State& state, Executor& executor, const Module& module, const Reaches& reaches,
                     const Progress& progress, const Skin& skin)
    : state_(state),
      executor_(executor),
      module_(module),
      description_(module.description()),
      lists_(state, description_, module.code().lists, reaches),
      timetable_(description_.schedule),
      queue_(executor.halt_word, state.device.traits().tuning),
      progress_(progress) {
  executor.make_room(description_.storage);
  if (skin.width > 0) lists_.neighbors.skin = skin;
  lists_.is_init = !progress.is_initialised;
  if (state.has_valid_anchors() && !description_.lists.packs.empty()) lists_.build_from_anchors();
}

void Scheduler::initialise(const Host& host) {
  if (progress_.is_initialised) return;
  run_from(timetable_.start_of_init(state_.step), host);
  progress_.is_initialised = true;
  lists_.is_init = false;
  if (lists_.neighbors.has_a_list_for_init_alone()) state_.drop_anchors();
  lists_.neighbors.choose_lists(lists_.is_init);
}

void Scheduler::advance(std::int64_t until, const Host& host) {
  if (state_.step >= until) return;
  // A time step in which a callback threw is one with a callback too.
  until_ = progress_.is_within_step() ? state_.step + 1 : until;
  run_from(timetable_.start_of_step(state_.step, until_), host);
  state_.step = cursor_.time_step + 1;
}

void Scheduler::run_from(const Cursor& start, const Host& host) {
  // If a callback threw, the run goes on just after it.
  cursor_ = start;
  cursor_.skip_calls(progress_.calls_done);
  progress_.calls_done = 0;
  try {
    for (;;) {
      if (!cursor_.is_at_end()) {
        take_next_step(host);
      } else if (!move_to_next_part(host) && drain()) {
        return;
      }
    }
  } catch (...) {
    // What a callback throws leaves a state from which the run can go on. Nothing else does.
    if (!progress_.is_within_step()) abandon_step();
    throw;
  }
}

/// Returns false if the run has no more parts.
bool Scheduler::move_to_next_part(const Host& host) {
  const std::int64_t time_step = cursor_.next_time_step();
  const bool has_steps_left = cursor_.part != Cursor::Part::init && time_step < until_;
  if (has_steps_left && host.wants_to_stop()) until_ = cursor_.has_step_under_way() ? time_step + 1 : time_step;

  const std::optional<Cursor> following = timetable_.after(cursor_, until_);
  if (following) cursor_ = *following;
  return following.has_value();
}

void Scheduler::take_next_step(const Host& host) {
  const abi::PlanStep& step = cursor_.next_step();

  // For these the host looks at the state, so all that was queued must have run. If it has not, the cursor has moved
  // back, and this step will come again.
  const bool must_check_lists = trouble_ != ListTrouble::none && is<abi::Exchange>(step);
  const bool lacks_a_list = lists_.neighbors.lacks_a_list(now());
  const bool may_thin = is_old_enough_to_thin(step);
  const bool host_will_look = must_check_lists || lacks_a_list || may_thin || is<abi::Call>(step);
  if (host_will_look && !drain()) return;

  state_.step = cursor_.time_step;
  if (lacks_a_list) state_.drop_anchors();
  rebuild_if_edited();
  if (must_check_lists) mend_lists(std::get<abi::Exchange>(step));
  if (may_thin && knows_sizes_ && is_old_enough_to_thin(step)) {
    rebuild_at(std::get<abi::Exchange>(step), /*thins_skin=*/true);
  }

  ++cursor_.next;
  match(
      step, [&](const abi::Call& call) { call_host(call, host); }, [&](const auto& on_device) { enqueue(on_device); });
}

void Scheduler::call_host(const abi::Call& call, const Host& host) {
  // The callback may ask for edits, which the host makes when this time step ends.
  until_ = cursor_.time_step + 1;
  progress_.calls_done = cursor_.calls_done();
  host.call(call.callback);
  progress_.calls_done = 0;
}

template <class Step>
void Scheduler::enqueue(const Step& step) {
  executor_.execute(step, context(queue_.add(cursor_)));
  if (queue_.is_long_enough(skin())) drain();
}

/// Waits for the device. If a kernel has halted, this moves the cursor back to just after it, and returns false.
bool Scheduler::drain() {
  const std::optional<LaunchQueue::Halted> halted = queue_.drain();
  const bool had_enough_room = lists_.had_enough_room();
  knows_sizes_ = true;
  if (!halted) return true;

  // An exchange swaps a pack's buffers on the host, even if the device then skips it.
  for (const abi::PlanStep* skipped : halted->skipped) {
    const auto* exchange = std::get_if<abi::Exchange>(skipped);
    if (exchange == nullptr) continue;
    for (const abi::PackId pack : exchange->packs) lists_.packs.undo_exchange(pack);
  }
  cursor_ = halted->resume;
  match(
      halted->reason,
      [&](StaleLists /*reason*/) {
        trouble_ = had_enough_room ? ListTrouble::skin_exceeded : ListTrouble::out_of_room;
      },
      [&](const KernelFault& fault) { report(fault); });
  return false;
}

void Scheduler::report(const KernelFault& fault) {
  const abi::Site& site = description_.sites[fault.site];
  cursor_.time_step += site.step_offset;
  abandon_step();
  const char* when = cursor_.part == Cursor::Part::init ? "in `init`, before step" : "in step";
  throw Fault(fault_message(state_, site, fault, fmt::format("{} {}", when, cursor_.time_step)));
}

/// Leaves a state that can be looked at. It is in the middle of the time step, and to take that back is up to the host.
void Scheduler::abandon_step() {
  queue_.forget();
  state_.step = cursor_.time_step;
  state_.drop_anchors();
  if (cursor_.fused_loop == nullptr) return;

  // What a fused loop has not stored is left from long ago, and may belong to another particle by now.
  for (const abi::QuantityRef& skipped : cursor_.fused_loop->skipped) {
    const bool is_mutable = state_.layout.types[skipped.type].quantities[skipped.quantity].is_mutable;
    if (is_mutable) state_.particles[skipped.type].zero(abi::column_of(skipped.quantity));
  }
  cursor_.fused_loop = nullptr;
}

/// While the sizes of the lists are not known, this says whether they may be.
bool Scheduler::is_old_enough_to_thin(const abi::PlanStep& step) const {
  const auto* exchange = std::get_if<abi::Exchange>(&step);
  const std::int64_t age = cursor_.time_step - skin().built_at;
  if (exchange == nullptr || age < skin().least_age_to_thin() || !state_.has_valid_anchors()) return false;
  // Only an exchange for neighbours allows the particles to be sorted.
  const auto has_ghosts = [&](abi::PackId pack) { return description_.lists.packs[pack].has_ghosts; };
  if (std::ranges::none_of(exchange->packs, has_ghosts)) return false;
  return !knows_sizes_ || age >= lists_.neighbors.age_to_thin_skin().value_or(age + 1);
}

void Scheduler::rebuild_if_edited() {
  if (state_.has_valid_anchors()) return;
  trouble_ = ListTrouble::none;
  if (description_.lists.packs.empty()) return state_.note_valid_anchors();
  executor_.profiler.timed("(neighbour lists)", [&] { lists_.rebuild_after_edit(); });
  ++builds_;
}

void Scheduler::mend_lists(const abi::Exchange& exchange) {
  const ListTrouble trouble = trouble_;
  trouble_ = ListTrouble::none;
  if (trouble == ListTrouble::out_of_room) {
    executor_.profiler.timed("(neighbour lists)", [&] { lists_.build_from_anchors(); });
    return publish_again(exchange);
  }

  bool may_miss = true;
  executor_.profiler.timed("(checks of the lists)",
                           [&] { may_miss = lists_.neighbors.may_miss_a_pair(lists_.anchors, now()); });
  if (may_miss) rebuild_at(exchange, /*thins_skin=*/false);
}

void Scheduler::rebuild_at(const abi::Exchange& exchange, bool thins_skin) {
  // The build has a place in the queue, so that if it halts, the cursor comes back to this exchange.
  const Guard guard = queue_.add(cursor_);
  executor_.profiler.timed("(neighbour lists)", [&] { lists_.rebuild_after_moves(exchange.dead, guard, thins_skin); });
  knows_sizes_ = false;
  ++builds_;
  publish_again(exchange);
}

void Scheduler::publish_again(const abi::Exchange& exchange) {
  // What was published is in the old order. A publisher cannot halt now, since every particle is near its anchor.
  for (const abi::PackId pack : exchange.packs) {
    for (const abi::KernelId publisher : description_.lists.packs[pack].publishers) {
      executor_.execute(abi::RunKernel{publisher}, context(executor_.halt_word.next_guard()));
    }
  }
}

Executor::Context Scheduler::context(Guard guard) {
  // `init` has some of the same kernels as the time steps, and must not draw the same random numbers. Any bits will do.
  constexpr std::uint64_t mark_of_init = 0xA5C1E9D3B7F08642;
  const std::uint64_t seed = cursor_.part == Cursor::Part::init ? state_.seed ^ mark_of_init : state_.seed;
  return {.module = module_, .lists = &lists_, .seed = seed, .guard = guard};
}

}  // namespace pdsl::runtime
