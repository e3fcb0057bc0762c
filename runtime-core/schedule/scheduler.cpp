#include "runtime-core/schedule/scheduler.hpp"

#include <fmt/core.h>

#include <utility>

namespace pdsl::runtime {

using Kind = abi::Action::Kind;

Scheduler::Scheduler(State& state, Launcher& launcher, const Module& module, Vector cutoffs, std::optional<double> skin)
    : state_(state),
      launcher_(launcher),
      module_(module),
      description_(module.description()),
      lists_(state, description_, module.slice_width(), std::move(cutoffs), skin) {
  launcher.make_room(description_);
}

void Scheduler::restore(const Progress& stored, const Skin& skin) {
  progress = stored;
  if (skin.width > 0) lists_.skin = skin;
  if (!state_.layout_changed && !state_.groups_changed && !description_.packs.empty()) lists_.build();
}

/// `init` shares kernels with the steps, and must not share their random numbers.
std::uint64_t Scheduler::seed() const {
  return cursor_.plan == &description_.init ? state_.seed ^ 0xA5C1E9D3B7F08642 : state_.seed;
}

void Scheduler::initialise(const Host& host) {
  if (progress.initialised != 0) return;
  cursor_ = {&description_.init, static_cast<std::size_t>(std::exchange(progress.actions_done, 0)), state_.step};
  run_plans(host);
  progress.initialised = 1;
}

void Scheduler::advance(std::int64_t until, const Host& host) {
  if (state_.step >= until) return;
  until_ = until;
  start_step(state_.step);
  run_plans(host);
}

void Scheduler::run_plans(const Host& host) {
  try {
    do {
      while (cursor_.next < cursor_.plan->size() || next_plan(host)) {
        if (cursor_.next < cursor_.plan->size()) act(host);
      }
    } while (!settle());
  } catch (...) {
    if (progress.actions_done == 0) abandon_step();
    throw;
  }
  if (cursor_.plan != &description_.init) state_.step = cursor_.step + 1;
}

void Scheduler::start_step(std::int64_t step) {
  const std::vector<bool> active = abi::active_blocks(description_.blocks, step);
  std::int64_t end = abi::Range::endless;
  for (std::size_t index = 0; index < active.size(); ++index) {
    const abi::Range& block = description_.blocks[index];
    end = std::min(end, !active[index] ? block.next(step) : block.stride == 1 ? block.end : step + 1);
  }
  // A cruise does not store all quantities. The first step, where most faults come, does.
  const auto cruise = std::ranges::find(description_.cruises, active, &abi::Cruise::active);
  if (std::exchange(has_stepped_, true) && cruise != description_.cruises.end()) {
    cursor_ = {&cruise->enter, 0, step, &*cruise, end};
    return;
  }
  if (!plans_.contains(active)) plans_[active] = abi::merge_tracks(description_.tracks, description_.meetings, active);
  const abi::Actions& plan = plans_[active];
  cursor_ = {&plan, static_cast<std::size_t>(std::exchange(progress.actions_done, 0)),
             plan.empty() ? std::min(end, until_) - 1 : step, nullptr, end};
}

bool Scheduler::next_plan(const Host& host) {
  if (cursor_.plan == &description_.init) return false;
  const abi::Cruise* cruise = cursor_.cruise;
  const bool is_under_way = cruise != nullptr && cursor_.plan != &cruise->leave;
  const std::int64_t step = is_under_way && cursor_.plan == &cruise->enter ? cursor_.step : cursor_.step + 1;
  if (step < until_ && host.wants_to_stop()) until_ = is_under_way ? step + 1 : step;
  if (is_under_way) {
    cursor_ = {step + 1 < std::min(cursor_.end, until_) ? &cruise->loop : &cruise->leave, 0, step, cruise, cursor_.end};
  } else if (step < until_) {
    start_step(step);
  }
  return is_under_way || step < until_;
}

void Scheduler::act(const Host& host) {
  const abi::Action& action = (*cursor_.plan)[cursor_.next];
  const bool doubts = action.kind == Kind::exchange && stale_;
  if ((doubts || action.kind == Kind::call) && !settle()) return;
  state_.step = cursor_.step;
  if (state_.layout_changed || state_.groups_changed) rebuild(nullptr);
  if (doubts && !(std::exchange(stale_, false) && lists_are_whole())) rebuild(&action);
  ++cursor_.next;
  if (action.kind == Kind::call) return call(action.index, host);

  const Turn turn = launcher_.next_turn();
  queue_.push_back({cursor_, turn.ticket});
  if (action.kind == Kind::exchange) {
    for (const int pack : action.packs) launcher_.timed("(ghosts)", [&] { lists_.exchange(pack, turn); });
    for (const int kernel : action.sharers) launcher_.launch(module_, kernel, &lists_, seed(), turn);
  } else {
    launcher_.issue(module_, action, &lists_, seed(), turn);
  }
  if (has_queued_enough()) settle();
}

void Scheduler::call(int callback, const Host& host) {
  until_ = cursor_.step + 1;
  progress.actions_done = static_cast<std::int64_t>(cursor_.next);  // where to go on, should it throw
  host.call(callback);
  progress.actions_done = 0;
}

bool Scheduler::lists_are_whole() {
  bool are_whole = false;
  launcher_.timed("(checks of the lists)", [&] { are_whole = lists_.miss_no_pair(); });
  return are_whole;
}

void Scheduler::rebuild(const abi::Action* exchange) {
  stale_ = false;
  if (description_.packs.empty()) {
    state_.layout_changed = state_.groups_changed = false;
    return;
  }
  launcher_.timed("(neighbour lists)", [&] {
    lists_.rebuild(exchange != nullptr ? exchange->dead : std::vector<abi::QuantityRef>(), exchange != nullptr);
  });
  ++builds_;
  if (exchange == nullptr) return;
  // What was published is in the old order. A publisher cannot halt now that nothing has drifted.
  for (const int pack : exchange->packs) {
    for (const int kernel : description_.packs[pack].publishers) {
      launcher_.launch(module_, kernel, &lists_, seed(), launcher_.next_turn());
    }
  }
}

/// The lists tend to last as long as they did the time before, so a GPU is asked a little after that.
bool Scheduler::has_queued_enough() const {
  if (!state_.device.traits().is_gpu) return true;
  constexpr std::int64_t fewest_steps = 4;
  constexpr std::int64_t most_steps = 64;
  const std::int64_t first = queue_.front().after.step;
  const std::int64_t age = first - lists_.skin.built_at;
  const std::int64_t ahead = std::max(lists_.skin.last_interval * 9 / 8 + 1 - age, age / 2);
  return cursor_.step - first > std::clamp(ahead, fewest_steps, most_steps);
}

bool Scheduler::settle() {
  if (queue_.empty()) return true;
  const std::optional<Launcher::Halt> halt = launcher_.settle(description_);
  for (; halt && queue_.back().ticket > halt->ticket; queue_.pop_back()) {
    const Cursor& skipped = queue_.back().after;
    for (const int pack : (*skipped.plan)[skipped.next - 1].packs) lists_.undo_exchange(pack);
  }
  if (halt) cursor_ = queue_.back().after;
  queue_.clear();
  if (!halt) return true;
  stale_ = true;
  if (!halt->site) return false;
  cursor_.step += halt->site->step_offset;
  abandon_step();
  const std::string when = cursor_.plan == &description_.init ? "in `init`, before step" : "in step";
  throw Fault(launcher_.explain(description_, *halt, fmt::format("{} {}", when, cursor_.step)));
}

/// Leaves a state that can be looked at. It is in the middle of the step, and to take that back is up to the host.
void Scheduler::abandon_step() {
  queue_.clear();
  state_.step = cursor_.step;
  state_.layout_changed = true;
  if (cursor_.cruise == nullptr) return;
  for (const abi::QuantityRef& skipped : std::exchange(cursor_.cruise, nullptr)->skipped) {
    if (description_.types[skipped.type].quantities[skipped.quantity].is_mutable) {
      state_.particles[skipped.type].zero(skipped.quantity);
    }
  }
}

}  // namespace pdsl::runtime
