#include "host/engine/session.hpp"

#include <utility>

#include "host/engine/agreement.hpp"
#include "host/engine/rank_statistics.hpp"
#include "host/engine/snapshot.hpp"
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

/// Tells the user of a GPU that is slow in double, once in a process, unless they have chosen a precision.
void mention_mixed_precision(const Engine& engine, const Options& options) {
  const auto is_of_pairs = [](const abi::Interaction& interaction) {
    return !interaction.is_group && !interaction.is_neighborhood && !interaction.is_by_size() &&
           !interaction.has_state();
  };
  const bool would_gain = engine.precision() != abi::Precision::mixed &&
                          std::ranges::any_of(engine.layout().interactions, is_of_pairs) &&
                          is_slow_in_double(engine.backend().device->traits().architecture);
  static std::atomic<bool> has_been_said = false;
  if (!would_gain || has_been_said.exchange(true)) return;
  const std::string text =
      "note: this GPU is slow in double precision, so `precision = \"mixed\"` may be several times faster";
  options.on_note ? options.on_note(text) : engine.model().warn(text);
}

}  // namespace

Session::Session(Model model, const runtime::Box& box, const Options& options, std::shared_ptr<runtime::Ranks> ranks,
                 std::unique_ptr<runtime::Module> built)
    : engine(std::move(model), box, options, std::move(ranks), std::move(built)),
      wants_profile_(options.profile),
      undoes_faults_(options.undo_faults) {
  // The same names may stand for other files on other ranks.
  require_same_call(engine.ranks(), "Simulation", engine.model().sources(), engine.model().constants(), box.edges());
  if (options.on_note) {
    const int count = engine.ranks().count();
    options.on_note(fmt::format("target {}: {}{}", engine.backend().name(), engine.backend().device->traits().name,
                                count > 1 ? fmt::format(", on the first of {} ranks", count) : ""));
  }
  if (options.precision.empty()) mention_mixed_precision(engine, options);
}

runtime::Scheduler::Host Session::host_for(Simulation& owner) {
  const auto call = [this, &owner](int index) {
    const Raised in_callback(is_in_callback_);
    // This is a copy, since the callback may replace itself.
    const Simulation::Callback callback = callbacks.at(engine.callbacks()[index]);
    try {
      engine.ranks().together([&] { callback(owner); });
    } catch (const runtime::Failure&) {
      // The callback has thrown on another rank.
      try {
        rethrow_for_user();
      } catch (const Error&) {
        throw CallbackThrew{std::current_exception()};
      }
    } catch (...) {
      throw CallbackThrew{std::current_exception()};
    }
  };
  const auto wants_to_stop = [this] {
    if (on_progress && !progress_threw_ && Clock::now() - last_progress_ > std::chrono::milliseconds(50)) {
      try {
        on_progress(engine.state().step);
      } catch (...) {
        progress_threw_ = std::current_exception();  // It is kept until the step is whole.
      }
      last_progress_ = Clock::now();
    }
    return stop_requested || progress_threw_;
  };
  return {call, wants_to_stop};
}

void Session::require_callbacks() const {
  const verify::Program& program = engine.model().program();
  for (const verify::Simulation& simulation : program.simulations) {
    const auto to_come = std::span(stages).subspan(stages.empty() ? 0 : engine.stage_number.value());
    if (simulation.name != engine.model().simulation() &&
        std::ranges::count(to_come, simulation.name, &Stage::simulation) == 0) {
      continue;
    }
    for (const auto& [name, span] : calls_of(program, simulation)) {
      if (callbacks.contains(name)) continue;
      raise_at(span, fmt::format("nothing answers `call {0}`\nhelp: a callback needs a host: in Python or C++, give it "
                                 "one with `sim.on(\"{0}\", ...)`",
                                 name));
    }
  }
}

void Session::begin(const std::string& simulation) {
  if (is_running_) refuse("`begin` cannot be called while the simulation runs");
  if (!stages.empty()) refuse("the run file has stages of its own, which `run` goes through");
  begin_stage({simulation});
  engine.stage_number.reset();
}

void Session::begin_stage(const Stage& stage) {
  engine.begin(stage);
  undo.note_edit();
  float_watch_ = {};
}

std::int64_t Session::end_of_stage() const {
  const std::int64_t start = engine.state().stage_start;
  return start + std::min(stages[engine.stage_number.value()].steps, abi::Range::endless - start);
}

bool Session::has_stage_ended() const {
  const runtime::Scheduler::Progress progress = engine.bookmark().progress;
  return progress.is_initialised && (progress.has_stopped || engine.state().step >= end_of_stage());
}

const Stage* Session::next_stage() const {
  const std::int64_t next = engine.stage_number.value() + 1;
  return next < std::ssize(stages) ? &stages[next] : nullptr;
}

void Session::run(std::int64_t steps, Simulation& owner) {
  if (is_running_) refuse("`run` cannot be called while the simulation runs");
  if (steps < 0 || steps >= abi::Range::endless - engine.state().step) {
    refuse("cannot run {} steps from step {}", steps, engine.state().step);
  }
  require_callbacks();
  const Raised running(is_running_);
  last_progress_ = Clock::now();
  progress_threw_ = nullptr;
  engine.scheduler();
  const auto end_run = [&] {
    stop_requested = false;
    if (observer) observer->release();
  };
  try {
    if (observer) observer->prepare();
    warn_of_half_step();
    run_until(engine.state().step + steps, host_for(owner));
  } catch (...) {
    end_run();
    throw;
  }
  end_run();
  stopping_signal = static_cast<int>(engine.ranks().greatest(signal_received.exchange(0)));
  if (progress_threw_) throw CallbackThrew{progress_threw_};
}

void Session::warn_of_half_step() {
  if (!std::exchange(has_half_step_, false)) return;
  engine.model().warn(fmt::format(
      "warning: step {} faulted and was not taken back, so what it had done by then is now done a second time\n"
      "help: load a checkpoint, or leave the option `undo_faults` on",
      engine.state().step));
}

std::int64_t Session::watch_floats() {
  if (engine.precision() != abi::Precision::mixed) return abi::Range::endless;
  const std::int64_t syncs_before = engine.backend().device->counts().syncs;
  float_watch_.look_if_due(engine.model(), engine.provenance(), engine.state(), undo.edits());
  statistics_.host_syncs += engine.backend().device->counts().syncs - syncs_before;
  return float_watch_.next_due();
}

void Session::initialise(const runtime::Scheduler::Host& host) {
  engine.set_profile(nullptr);
  if (!engine.scheduler().progress().is_initialised) {
    watch_floats();
    step_safely([&] { engine.scheduler().initialise(host); });
    undo.note_edit();
  }
  if (!engine.scheduler().progress().is_within_step()) make_waiting_edits();
}

void Session::run_until(std::int64_t last, const runtime::Scheduler::Host& host) {
  // A host that runs again after the end goes on with the last simulation.
  const bool follows_stages = !stages.empty() && !(has_stage_ended() && next_stage() == nullptr);
  bool heeds_stop = !engine.bookmark().progress.is_initialised;
  initialise(host);
  std::int64_t next_watch = watch_floats();
  if (observer) observer->begin();
  const runtime::Scheduler::Host pausing = {
      host.call, [&] { return host.wants_to_stop() || (undoes_faults_ && undo.wants_pause()); }};

  while (!engine.ranks().any(host.wants_to_stop())) {
    const bool has_ended = follows_stages ? has_stage_ended() : heeds_stop && engine.bookmark().progress.has_stopped;
    if (has_ended && (!follows_stages || next_stage() == nullptr)) {
      if (final_step) final_step = engine.state().step;
      break;
    }
    // The state at a boundary is the earlier stage's, so the next begins only once it is to take its steps.
    if (has_ended && (engine.state().step < last || next_stage()->steps == 0)) {
      if (observer) observer->end_stage();
      begin_stage(*next_stage());
      ++engine.stage_number.value();
      initialise(host);
      next_watch = watch_floats();
      continue;
    }
    if (engine.state().step >= last) break;

    const std::int64_t due = observer ? observer->next_due(engine.state().step) : abi::Range::endless;
    const std::int64_t until = std::min({last, due, next_watch, follows_stages ? end_of_stage() : last});
    step_safely([&] { advance(until, pausing); });
    heeds_stop = true;
    make_waiting_edits();
    if (engine.state().step >= next_watch) next_watch = watch_floats();
    if (engine.state().step == due && due < last) observer->observe(false);
  }
  add_figures_of_ranks(engine.state(), traffic_, statistics_);
  if (observer) observer->observe(true);
}

void Session::step_safely(const std::function<void()>& stepping) {
  if (undoes_faults_) undo.prepare();
  const auto waiting_before = engine.waiting_edits.size();
  const auto take_back = [&] {
    // The step's callbacks will be called again, and will ask for their changes again.
    engine.waiting_edits.resize(waiting_before);
    has_half_step_ = !undoes_faults_ || !undo.take_back_step();
  };
  try {
    engine.ranks().together(stepping);
  } catch (const CallbackThrew&) {
    undo.note_edit();
    throw;
  } catch (const runtime::Fault& fault) {
    const std::string message = std::string(text::trim(fault.what())) + (observer ? observer->salvage() : "");
    take_back();
    throw runtime::Fault(message);
  } catch (...) {
    take_back();
    throw;
  }
}

void Session::advance(std::int64_t until, const runtime::Scheduler::Host& host) {
  const runtime::Device::Counts& counts = engine.backend().device->counts();
  const auto tally = [&](int sign) {
    statistics_.steps += sign * engine.state().step;
    statistics_.neighbor_builds += sign * engine.scheduler().builds();
    statistics_.kernel_launches += sign * counts.launches;
    statistics_.host_syncs += sign * counts.syncs;
    statistics_.allocations += sign * counts.allocations;
    const runtime::Traffic& traffic = engine.ranks().traffic();
    traffic_.messages += sign * traffic.messages;
    traffic_.bytes += sign * traffic.bytes;
    traffic_.collectives += sign * traffic.collectives;
    traffic_.seconds += sign * traffic.seconds;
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

bool Session::must_wait(const Edit& edit) const {
  if (is_in_callback_) return true;
  // The model's own requests of a step that a callback has left refer to the particles and groups as they are.
  if (engine.ranks().any(!engine.state().requests.empty()) && !is<Save>(edit)) return true;
  // After a callback has thrown, the host has ids of particles that are not there yet.
  if (const auto* deletion = std::get_if<runtime::Deletion>(&edit)) {
    return names_waiting_particle(engine, deletion->ids);
  }
  const auto* connection = std::get_if<runtime::Connection>(&edit);
  return connection != nullptr && names_waiting_particle(engine, connection->groups.members);
}

void Session::request(Edit edit) {
  if (!must_wait(edit)) return make(edit);
  if (const auto* batch = std::get_if<Batch>(&edit)) {
    // The host gets the ids at once, so the batch is checked at once too.
    plan_insertion(engine.model(), {batch, 1});
    undo.note_edit();
    engine.state().next_id += std::ssize(batch->ids);
  }
  engine.waiting_edits.push_back(std::move(edit));
}

void Session::make(const Edit& edit) {
  undo.note_edit();
  const auto save = [&](const Save& request) {
    formats::Checkpoint checkpoint = take_checkpoint(engine);
    formats::write_checkpoint(checkpoint, request.path, engine.ranks());
    if (observer) observer->note_saved();
  };
  match(edit, save, [&](const auto& of_state) { make_edit(engine, of_state); });
}

/// One edit that fails does not keep the others from being made, since the host has been promised each of them.
void Session::make_waiting_edits() {
  const std::vector<Edit> edits = std::exchange(engine.waiting_edits, {});
  std::vector<Error> errors;
  for (const Edit& edit : edits) {
    try {
      guarded([&] { engine.ranks().together([&] { make(edit); }); });
    } catch (const Error& error) {
      errors.push_back(error);
    }
  }
  if (errors.empty()) return;
  std::string message = errors.front().what();
  for (const Error& later : std::span(errors).subspan(1)) message += fmt::format("\n{}", later.what());
  if (errors.size() < edits.size()) {
    message += "\nnote: the other changes that waited for the end of this step were made";
  }
  throw Error(errors.front().kind(), message);
}

Statistics Session::statistics() const {
  Statistics result = statistics_;
  for (const auto& [name, spent] : profile_) result.profile.push_back({name, spent.seconds, spent.calls});
  std::ranges::sort(result.profile, std::greater(), &Statistics::Part::seconds);
  return result;
}

}  // namespace pdsl::host
