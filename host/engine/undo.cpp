#include "host/engine/undo.hpp"

namespace pdsl::host {

void Undo::prepare() {
  if (!wants_pause() && !is_outdated_) return;
  is_outdated_ = true;  // It stays so if memory runs out.
  engine_.state().agree_on_anchors();
  engine_.ranks().together([&] { copy_.take(engine_.state()); });
  bookmark_ = engine_.bookmark();
  assignments_.clear();
  steps_since_copy_ = 0;
  is_outdated_ = false;
}

void Undo::note_global(int index) {
  ++edits_;
  const runtime::Scheduler::Progress progress = engine_.bookmark().progress;
  if (is_outdated_ || !progress.is_initialised) return note_edit();
  assignments_.push_back({engine_.state().step, progress.calls_done, index, engine_.global(index)});
  wants_pause();  // It counts like a step, so that the list stays short.
}

void Undo::restore_copy() {
  engine_.set_bookmark(bookmark_);
  copy_.restore(engine_.state());
}

void Undo::run_again_until(std::int64_t step) {
  const runtime::State& state = engine_.state();
  auto next = assignments_.begin();
  // This stands in for the host, both between steps and in callbacks.
  const auto assign_what_is_due = [&](int /*callback*/) {
    const std::int64_t calls_done = engine_.bookmark().progress.calls_done;
    for (; next != assignments_.end() && next->step == state.step && next->calls_done == calls_done; ++next) {
      engine_.write_global(next->global, next->value);
    }
  };
  while (state.step < step) {
    const auto later =
        std::find_if(next, assignments_.end(), [&](const Assignment& one) { return one.step > state.step; });
    const std::int64_t until = later == assignments_.end() ? step : std::min(later->step, step);
    engine_.scheduler().advance(until, {assign_what_is_due, [] { return false; }});
    assign_what_is_due(0);
  }
}

bool Undo::take_back_step() {
  is_outdated_ = true;
  // Where particles fault in two steps of one fused kernel, the later step may have been reported.
  for (std::int64_t step = engine_.state().step;; step = engine_.state().step) {
    try {
      engine_.ranks().together([&] {
        restore_copy();
        run_again_until(step);
      });
      return true;
    } catch (const std::exception&) {
      if (engine_.state().step >= step) return false;
    }
  }
}

}  // namespace pdsl::host
