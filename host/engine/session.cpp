#include "host/engine/session.hpp"

#include <utility>

#include "host/text/words.hpp"

namespace pdsl::host {
namespace {

/// Holds a flag up for a scope.
class Raised {
 public:
  explicit Raised(bool& flag) : flag_(flag) { flag_ = true; }
  Raised(const Raised&) = delete;
  Raised& operator=(const Raised&) = delete;
  ~Raised() { flag_ = false; }

 private:
  bool& flag_;
};

}  // namespace

Session::Session(Model model, const runtime::Box& box, const Options& options, std::unique_ptr<runtime::Module> built)
    : engine(std::move(model), box, options, std::move(built)), wants_profile_(options.profile) {
  if (options.on_note) {
    options.on_note(fmt::format("target {}: {}", engine.target().name(), engine.target().device->traits().name));
  }
}

runtime::Scheduler::Host Session::host_for(Simulation& owner) {
  const auto call = [this, &owner](int index) {
    const Raised in_callback(is_in_callback_);
    const Simulation::Callback callback =
        callbacks.at(engine.callbacks()[index]);  // a copy, since it may replace itself
    try {
      callback(owner);
    } catch (...) {
      throw CallbackThrew{std::current_exception()};
    }
  };
  const auto wants_to_stop = [this] {
    if (on_progress && !progress_threw_ && Clock::now() - last_progress_ > std::chrono::milliseconds(50)) {
      try {
        on_progress(engine.state().step);
      } catch (...) {
        progress_threw_ = std::current_exception();  // kept until the step is whole
      }
      last_progress_ = Clock::now();
    }
    return stop_requested || progress_threw_;
  };
  return {call, wants_to_stop};
}

void Session::run(std::int64_t steps, Simulation& owner) {
  if (is_running_) refuse("`run` cannot be called while the simulation runs");
  if (steps < 0 || steps >= abi::Range::endless - engine.state().step) {
    refuse("cannot run {} steps from step {}", steps, engine.state().step);
  }
  for (const auto& [name, span] : engine.model().calls()) {
    if (callbacks.contains(name)) continue;
    raise_at(span, fmt::format("nothing answers `call {0}`\nhelp: a callback needs a host: in Python or C++, give it "
                               "one with `sim.on(\"{0}\", ...)`",
                               name));
  }
  const Raised running(is_running_);
  last_progress_ = Clock::now();
  progress_threw_ = nullptr;
  engine.scheduler();
  if (observer) observer->prepare();
  try {
    run_until(engine.state().step + steps, host_for(owner));
  } catch (const runtime::Fault& fault) {
    stop_requested = false;
    throw runtime::Fault(std::string(text::trim(fault.what())) + (observer ? observer->salvage() : ""));
  } catch (...) {
    stop_requested = false;
    throw;
  }
  stop_requested = false;
  if (progress_threw_) throw CallbackThrew{progress_threw_};
}

void Session::run_until(std::int64_t last, const runtime::Scheduler::Host& host) {
  engine.set_profile(nullptr);
  engine.scheduler().initialise(host);
  if (engine.scheduler().progress.actions_done == 0) finish_step();
  if (observer) observer->begin();
  while (engine.state().step < last && !host.wants_to_stop()) {
    const std::int64_t due = observer ? observer->next_due(engine.state().step) : abi::Range::endless;
    advance(std::min(last, due), host);
    finish_step();
    if (engine.state().step == due) observer->observe(false);
  }
  if (observer) observer->observe(true);
}

void Session::advance(std::int64_t until, const runtime::Scheduler::Host& host) {
  const runtime::Device::Counts& counts = engine.target().device->counts();
  const auto tally = [&](int sign) {
    statistics_.steps += sign * engine.state().step;
    statistics_.neighbor_builds += sign * engine.scheduler().builds();
    statistics_.kernel_launches += sign * counts.launches;
    statistics_.host_syncs += sign * counts.syncs;
    statistics_.allocations += sign * counts.allocations;
    engine.set_profile(wants_profile_ && sign < 0 ? &profile_ : nullptr);
  };
  const Clock::time_point start = Clock::now();
  tally(-1);
  try {
    engine.scheduler().advance(until, host);
  } catch (...) {
    tally(1);
    throw;
  }
  tally(1);
  statistics_.loop_seconds += std::chrono::duration<double>(Clock::now() - start).count();
}

void Session::between_steps(std::function<void()> change) {
  if (is_in_callback_) {
    waiting_.push_back(std::move(change));
  } else {
    change();
  }
}

void Session::insert(Batch batch) {
  if (!is_in_callback_) return host::insert(engine, {std::move(batch)});
  plan_insertion(engine.model(), {batch});
  engine.next_id += std::ssize(batch.ids);
  coming.push_back({batch.type, batch.ids});
  waiting_.emplace_back([this, batch = std::move(batch)] { host::insert(engine, {batch}); });
}

void Session::finish_step() {
  coming.clear();
  for (const std::function<void()>& change : std::exchange(waiting_, {})) change();
}

Statistics Session::statistics() const {
  Statistics result = statistics_;
  for (const auto& [name, spent] : profile_) result.profile.push_back({name, spent.first, spent.second});
  std::ranges::sort(result.profile, std::greater(), &Statistics::Part::seconds);
  return result;
}

}  // namespace pdsl::host
