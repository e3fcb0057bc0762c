#include "runtime-core/schedule/scheduler.hpp"

#include <fmt/format.h>
#include <new>
#include <tuple>

namespace pdsl::runtime {
namespace {

bool can_give_birth(const abi::Description& description) {
  return std::ranges::any_of(description.requests,
                             [](const abi::RequestNeed& need) { return is<abi::event::Birth>(need.event); });
}

/// Requests are still on the device, or have been collected for a callback.
bool has_requests(const HaltWord& halt_word, const State& state) {
  return halt_word.has_requests() || !state.requests.empty();
}

Tuning tuning_of_queue(const State& state) {
  Tuning tuning = state.device.traits().tuning;
  if (state.ranks.are_several()) tuning.most_steps_ahead = 0;
  return tuning;
}

}  // namespace

Scheduler::Scheduler(State& state, Executor& executor, Part part, const Reaches& reaches, const Progress& progress,
                     const Skin& skin)
    : state_(state),
      executor_(executor),
      part_(part),
      description_(part.description),
      lists_(state, description_, part.code.lists, reaches),
      requests_(state, description_.requests),
      settlement_(state, description_.requests),
      timetable_(description_.schedule, state.stage_start),
      queue_(executor.halt_word, tuning_of_queue(state)),
      progress_(progress) {
  executor.make_room(description_.storage);
  if (skin.width > 0) lists_.neighbors.skin = skin;
  lists_.is_init = !progress.is_initialised;
  state.agree_on_anchors();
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
  progress_.has_stopped = false;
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
  if (!part_.code.knows_strain_and_stages && state_.device_box.may_be_strained()) state_.drop_anchors();
  state_.agree_on_anchors();
  executor_.prepare(description_.storage);
  has_met_ = wishes_to_stop_ = all_will_stop_ = has_faulted_ = false;
  try {
    state_.ranks.together([&] { run_to_end(host); });
  } catch (...) {
    // What a callback throws leaves a state from which the run can go on. Nothing else does.
    if (progress_.is_within_step()) throw;
    // The others learn of a fault only at their next meeting, which may be in the next time step.
    const bool is_cause = state_.ranks.any(has_faulted_) == has_faulted_;
    cursor_.time_step = state_.ranks.least(is_cause ? cursor_.time_step : abi::Range::endless);
    abandon_step();
    if (!can_give_birth(description_) && !has_deformed_) throw;
    rethrow_as_runaway();
  }
}

void Scheduler::run_to_end(const Host& host) {
  requests_.make_room();
  for (;;) {
    if (!cursor_.is_at_end()) {
      take_next_step(host);
    } else if (!move_to_next_part(host) && drain()) {
      return executor_.complete(context({}));
    }
  }
}

/// A lack of memory, or a limit that is passed, is most likely due to the births or to the box.
void Scheduler::rethrow_as_runaway() const {
  std::string cause;
  try {
    throw;
  } catch (const Fault&) {
    throw;
  } catch (const std::bad_alloc&) {
    cause = "out of memory";
  } catch (const std::runtime_error& failure) {
    cause = failure.what();
  }
  cause += fmt::format("\nnote: this was {} {}, with {} particles", when(), cursor_.time_step, state_.total_count());
  if (can_give_birth(description_)) {
    cause += "\nhelp: if the population runs away, put each `insert` under a condition that limits it";
  }
  if (has_deformed_) {
    cause += "\nhelp: if `deform_box` makes the box collapse, try a slower barostat or a lower pressure";
  }
  throw Failure(cause);
}

/// Returns false if the run has no more parts.
bool Scheduler::move_to_next_part(const Host& host) {
  const std::int64_t time_step = cursor_.next_time_step();
  const bool has_steps_left = cursor_.part != Cursor::Part::init && time_step < until_;
  if (has_steps_left && agrees_to_stop(host)) until_ = cursor_.has_step_under_way() ? time_step + 1 : time_step;

  const std::optional<Cursor> following = timetable_.after(cursor_, until_);
  if (following) cursor_ = *following;
  return following.has_value();
}

/// A wish to stop goes with the next meeting that is due anyway. A time step that had none gets one of its own.
bool Scheduler::agrees_to_stop(const Host& host) {
  if (!state_.ranks.are_several()) return host.wants_to_stop();
  wishes_to_stop_ = wishes_to_stop_ || host.wants_to_stop();
  if (!has_met_) meet();
  has_met_ = false;
  return all_will_stop_;
}

void Scheduler::meet() {
  bool has_trouble = trouble_ != ListTrouble::none;
  executor_.complete(context({}));
  executor_.profiler.timed("(waiting for the slowest rank)", [&] {
    std::tie(has_trouble, all_will_stop_) = state_.ranks.any_of({has_trouble, wishes_to_stop_});
  });
  if (has_trouble) trouble_ = ListTrouble::skin_exceeded;
  has_met_ = true;
}

void Scheduler::take_next_step(const Host& host) {
  const abi::PlanStep& step = cursor_.next_step();

  // For these the host looks at the state, so all that was queued must have run. If it has not, the cursor has moved
  // back, and this step will come again.
  const bool must_check_lists = trouble_ != ListTrouble::none && is<abi::Exchange>(step);
  const bool lacks_a_list = lists_.neighbors.lacks_a_list(now());
  const bool may_thin = is_old_enough_to_thin(step);
  const bool host_will_look = must_check_lists || lacks_a_list || may_thin || is<abi::Call>(step) ||
                              is<abi::TakeSurvey>(step) || executor_.solver_will_wait(step, description_);
  if (host_will_look && !drain()) return;

  state_.step = cursor_.time_step;
  if (lacks_a_list) state_.drop_anchors();
  rebuild_if_edited();
  if (const auto* exchange = std::get_if<abi::Exchange>(&step)) prepare_exchange(*exchange, may_thin);

  ++cursor_.next;
  has_deformed_ = has_deformed_ || is<abi::DeformBox>(step);
  match(
      step, [&](const abi::Call& call) { call_host(call, host); }, [&](abi::EndOfStep /*end*/) { end_step(); },
      [&](const abi::TakeSurvey& survey) { executor_.execute(survey, context({})); },
      [&](const auto& on_device) { enqueue(on_device); });
}

void Scheduler::prepare_exchange(const abi::Exchange& exchange, bool may_thin) {
  if (state_.ranks.are_several()) meet();
  const std::int64_t builds_before = builds_;
  if (trouble_ != ListTrouble::none) mend_lists(exchange);
  if (may_thin && knows_sizes_ && is_old_enough_to_thin(cursor_.next_step())) rebuild_at(exchange, /*thins_skin=*/true);
  // The last thing before an exchange must be a meeting. A check of the lists ends with one, but a build does not.
  if (builds_ != builds_before) state_.ranks.meet();
}

void Scheduler::call_host(const abi::Call& call, const Host& host) {
  // The callback may ask for edits, which the host makes when this time step ends.
  until_ = cursor_.time_step + 1;
  executor_.complete(context({}));
  collect_requests();   // The callback may take a checkpoint.
  state_.ranks.meet();  // No rank must count the call if another has failed before it.
  progress_.calls_done = cursor_.calls_done();
  host.call(call.callback);
  progress_.calls_done = 0;
  state_.agree_on_anchors();
}

/// The end of a step is no work for the device. It only has a place in the queue, to which a request can halt it.
void Scheduler::end_step() {
  queue_.add(cursor_);
  executor_.complete(context({}));
  if (!state_.ranks.any(has_requests(executor_.halt_word, state_))) return;
  drain();
  if (state_.ranks.are_several()) settle_events();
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
  if (halted) go_back(*halted, had_enough_room);
  const bool has_events = has_requests(executor_.halt_word, state_) && cursor_.is_after_end_of_step();
  if (has_events && !state_.ranks.are_several()) settle_events();
  return !halted;
}

void Scheduler::go_back(const LaunchQueue::Halted& halted, bool had_enough_room) {
  for (const abi::PlanStep* skipped : halted.skipped) executor_.take_back(*skipped, context({}));
  cursor_ = halted.resume;
  match(
      halted.reason,
      [&](StaleLists /*reason*/) {
        trouble_ = had_enough_room ? ListTrouble::skin_exceeded : ListTrouble::out_of_room;
      },
      [](StepHasEvents /*reason*/) {}, [&](const KernelFault& fault) { report(fault); });
}

void Scheduler::collect_requests() {
  if (!executor_.halt_word.has_requests()) return;
  requests_.collect();
  executor_.halt_word.forget_requests();
}

void Scheduler::settle_events() {
  state_.step = cursor_.time_step;
  const bool had_lists = state_.has_valid_anchors() && !description_.lists.packs.empty();
  const auto raise = [&](const abi::event::Birth& birth, const Particles& newborn) {
    Executor::Context of_birth = context({});
    of_birth.newborn = &newborn;
    executor_.run_at_once({abi::RunKernel{birth.kernel}}, of_birth);
  };
  Settlement::Outcome outcome;
  executor_.profiler.timed("(events)", [&] {
    collect_requests();
    outcome = settlement_.settle(raise);
    requests_.make_room();
    state_.agree_on_anchors();
  });
  if (had_lists && !state_.has_valid_anchors()) rebuild([&] { lists_.rebuild_after_events(outcome.first_new_slots); });
  if (!outcome.stops) return;
  progress_.has_stopped = true;
  until_ = cursor_.time_step + 1;
  // A fused loop that can stop has stored everything by the end of each step, so it need not be left.
  if (cursor_.part != Cursor::Part::init) cursor_.part = Cursor::Part::whole_step;
}

const char* Scheduler::when() const {
  return cursor_.part == Cursor::Part::init ? "in `init`, before step" : "in step";
}

void Scheduler::report(const KernelFault& fault) {
  const abi::Site& site = description_.sites[fault.site];
  cursor_.time_step += site.step_offset;
  has_faulted_ = true;
  abandon_step();
  throw Fault(executor_.message_of(fault, site, fmt::format("{} {}", when(), cursor_.time_step)));
}

/// Leaves a state that can be looked at. It is in the middle of the time step, and to take that back is up to the host.
void Scheduler::abandon_step() {
  queue_.forget();
  lists_.packs.forget_visitors();
  state_.requests.clear();
  if (!description_.requests.empty()) {
    requests_.clear();
    executor_.halt_word.forget_requests();
  }
  state_.step = cursor_.time_step;
  state_.drop_anchors();
  if (cursor_.fused_loop == nullptr) return;

  // What a fused loop has not stored is left from long ago, and may belong to another particle by now.
  for (const abi::QuantityRef& skipped : cursor_.fused_loop->skipped) {
    const bool is_mutable = state_.layout.type_or_mesh(skipped.type).quantities[skipped.quantity].is_mutable;
    if (is_mutable) state_.particles_or_nodes(skipped.type).zero(abi::column_of(skipped.quantity));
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

/// On several ranks a build brings other particles and groups, so their requests must not be left on the device.
template <class Build>
void Scheduler::rebuild(Build build) {
  if (state_.ranks.are_several()) {
    executor_.complete(context({}));
    collect_requests();
  }
  executor_.profiler.timed("(neighbour lists)", build);
  ++builds_;
  if (state_.ranks.are_several()) requests_.make_room();
}

void Scheduler::rebuild_if_edited() {
  if (state_.has_valid_anchors()) return;
  trouble_ = ListTrouble::none;
  if (!description_.lists.packs.empty()) return rebuild([&] { lists_.rebuild_after_edit(); });
  // The host's `update` in a callback may have brought other particles to this rank.
  if (state_.ranks.are_several()) requests_.make_room();
  state_.note_valid_anchors();
}

void Scheduler::mend_lists(const abi::Exchange& exchange) {
  const ListTrouble trouble = trouble_;
  trouble_ = ListTrouble::none;
  if (trouble == ListTrouble::out_of_room) {
    executor_.profiler.timed("(neighbour lists)", [&] { lists_.build_from_anchors(); });
    return publish_again(exchange);
  }

  bool may_miss = true;
  executor_.profiler.timed("(checks of the lists)", [&] {
    // A slab's thickness is looked at in each build, so no particle may go far without one.
    may_miss = lists_.splittings.has_slab() || lists_.neighbors.may_miss_a_pair(lists_.anchors, lists_.visitors, now());
  });
  if (may_miss) rebuild_at(exchange, /*thins_skin=*/false);
}

void Scheduler::rebuild_at(const abi::Exchange& exchange, bool thins_skin) {
  // The build has a place in the queue, so that if it halts, the cursor comes back to this exchange.
  const Guard guard = queue_.add(cursor_);
  rebuild([&] { lists_.rebuild_after_moves(exchange.dead, guard, thins_skin); });
  knows_sizes_ = false;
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
  return {.part = part_, .lists = &lists_, .seed = seed, .guard = guard, .requests = &requests_, .when = when()};
}

}  // namespace pdsl::runtime
