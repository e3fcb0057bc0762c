// A run's last row or frame is written even if it is not due. It is provisional: a checkpoint leaves it out, and a run
// that goes on takes it back, so the files end up as if the run had never stopped.
//
// A stage's own log, outputs and averages are written only while it lasts. The step at which it begins is the earlier
// stage's.
//
// Every rank has a recorder, and they all go through the same steps. Only the first looks at the files.

#include "host/run_file/recorder.hpp"

#include <fmt/ranges.h>

#include <list>
#include <utility>

#include "host/text/output_file.hpp"
#include "host/text/words.hpp"

namespace pdsl::host {
namespace {

class Recorder final : public Observer {
 public:
  Recorder(Recording recording, Session& session, const RunOptions& options, const EarlierRun& earlier)
      : plan_(std::move(recording)),
        session_(session),
        engine_(session.engine),
        ranks_(engine_.ranks()),
        note_(options.on_note),
        is_resumed_(earlier.checkpoint.has_value()),
        may_overwrite_(options.overwrite),
        checkpoint_stamp_(earlier.stamp) {
    for (const Recording::Stream& stream : plan_.streams) {
      Open& open = streams_.emplace_back(Open{&stream});
      if (is_resumed_ && !stream.path.empty() && ranks_.any(ranks_.is_first() && exists(stream.path))) {
        take_up(open, earlier.checkpoint->files);
      }
    }
    for (Average& average : plan_.averages) {
      const auto goes_on = [&] { return average.take_up(*earlier.checkpoint); };
      if (!is_resumed_ || located(average.file.span(), goes_on)) continue;
      refuse_to_replace(average.path, "did not write it");
    }
  }

  /// The files are locked only while a run lasts, so a simulation that sits idle in a notebook holds up nobody.
  void prepare() override {
    if (ranks_.is_first()) {
      for (const std::filesystem::path& path : plan_.paths()) locks_.emplace_back(path);
      is_prepared_ ? refuse_if_others_wrote() : clear_the_way();
    }
    if (!is_prepared_) open_files();
    ranks_.meet();
    is_prepared_ = true;
    is_running_ = true;
  }

  void release() noexcept override {
    for (Open& open : streams_) {
      if (is_running_) open.stamp = text::FileStamp::of(open.plan->path);
    }
    is_running_ = false;
    locks_.clear();
  }

  void note_saved() override { checkpoint_stamp_ = text::FileStamp::of(plan_.checkpoint); }

  void begin() override {
    saved_at_ = -1;
    if (!has_begun_) {
      const std::string numbering = plan_.try_outputs(engine_);
      if (note_ && !numbering.empty()) note_(numbering);
      has_begun_ = true;
    }
    // The checkpoint at the end of a run is saved before that step's frames, so a resumed run writes them again.
    for (Open& open : streams_) {
      const Recording::Stream& stream = *open.plan;
      const bool starts_with_run = stream.stage.value_or(0) == 0 && is_in(stream.stage);
      const bool is_first = open.kept_step < 0 && starts_with_run && (stream.every.repeats() || stream.log);
      if (is_first) attempt([&] { write(open, true); });
    }
    if (!engine_.bookmark().progress.is_within_step()) record_what_is_due();
    if (failure_) end_run();
  }

  std::int64_t next_due(std::int64_t step) const override {
    std::int64_t due = plan_.checkpoint_every.first_from(step + 1);
    for (const Recording::Stream& stream : plan_.streams) {
      if (is_in(stream.stage)) due = std::min(due, stream.every.first_from(step + 1));
    }
    for (const Average& average : plan_.averages) {
      if (is_in(average.stage)) due = std::min(due, average.first_due_from(step + 1));
    }
    return due;
  }

  void observe(bool is_last) override {
    if (is_last) return end_run();
    record_what_is_due();
    if (plan_.checkpoint_every.is_due(engine_.state().step)) {
      attempt([&] { save(); });
      write_averages();
    }
    if (failure_) end_run();
  }

  void end_stage() override {
    record_what_is_due();
    for (Open& open : streams_) {
      const bool is_its_last = open.plan->stage == engine_.stage_number && open.kept_step != engine_.state().step;
      if (is_its_last && !open.has_failed) attempt([&] { write(open, true); });
    }
    write_averages();
    if (failure_) end_run();
    saved_at_ = -1;
  }

  std::string salvage() override {
    try {
      const auto fill = [&](text::OutputFile& file) {
        file.append_text(formats::csv_text(take_frame(engine_, {}), true));
      };
      ranks_.together([&] { text::replace_file(plan_.failed_state, ranks_, fill); });
      return fmt::format("\nnote: the failing state is in `{}`", plan_.failed_state.string());
    } catch (const runtime::Failure& cause) {
      return fmt::format("\nnote: the failing state was not kept: {}", cause.what());
    }
  }

 private:
  struct Open {
    const Recording::Stream* plan;
    std::unique_ptr<formats::Writer> writer = {};
    formats::Mark kept = {};  ///< What follows this mark is provisional.
    std::int64_t kept_step = -1;
    text::FileStamp stamp = {};  ///< The file had this stamp at the end of the last run.
    bool has_failed = false;
  };

  bool is_in(std::optional<std::int64_t> stage) const { return !stage || stage == engine_.stage_number; }

  /// Says whether the present step is one of the whole run's, or of a stage's own.
  bool has_this_step(std::optional<std::int64_t> stage) const {
    return is_in(stage) && (stage.value_or(0) == 0 || engine_.state().step > engine_.state().stage_start);
  }

  void take_samples() {
    for (Average& average : plan_.averages) {
      if (has_this_step(average.stage)) attempt([&] { average.sample_if_due(engine_); });
    }
  }

  void record_what_is_due() {
    const std::int64_t step = engine_.state().step;
    for (Open& open : streams_) {
      const bool is_due = has_this_step(open.plan->stage) && open.plan->every.is_due(step);
      if (is_due && open.kept_step != step && !open.has_failed) attempt([&] { write(open, true); });
    }
    take_samples();
  }

  void write_averages() {
    for (const Average& average : plan_.averages) {
      attempt_on_first_rank([&] { text::replace_file(average.path, average.csv_text()); });
    }
    for (text::FileLock& lock : locks_) lock.follow_file();
  }

  /// No file is opened until it is clear that all of them can be written.
  void clear_the_way() {
    if (!may_overwrite_ && text::FileStamp::of(plan_.checkpoint) != checkpoint_stamp_) {
      refuse("another job has written `{}` since this run was opened\nhelp: --resume goes on from it",
             plan_.checkpoint.string());
    }
    for (const std::filesystem::path& path : plan_.paths()) {
      if (const int cause = text::obstacle_to_writing(path)) {
        throw runtime::Failure(text::cannot_write_message(path, cause));
      }
    }
    for (const std::filesystem::path& path : {plan_.checkpoint, plan_.statistics}) {
      if (!path.empty()) text::check_replaceable(path);
    }
    // An old checkpoint goes before its files do, so that it never stands beside new ones.
    if (!is_resumed_ && !plan_.checkpoint.empty()) {
      std::filesystem::remove(std::filesystem::weakly_canonical(plan_.checkpoint));
      note_saved();
    }
  }

  void open_files() {
    write_averages();
    if (failure_) raise_failures();
    for (Open& open : streams_) {
      const Recording::Stream& stream = *open.plan;
      if (stream.path.empty()) continue;
      const auto log_text = [this, &stream](const formats::Frame& /*none*/, bool is_first) {
        return ranks_.is_first() ? (is_first ? stream.log.value().csv_header() : "") + row_.csv : "";
      };
      open.writer = stream.format != nullptr ? stream.format->open(stream.path, open.kept, ranks_)
                                             : formats::open_text(stream.path, open.kept, ranks_, log_text);
      open.kept = open.writer->mark();
    }
    for (text::FileLock& lock : locks_) lock.follow_file();
  }

  /// To go on within a file that another job has since written would mix the two.
  void refuse_if_others_wrote() const {
    for (const Open& open : streams_) {
      const text::FileStamp now = text::FileStamp::of(open.plan->path);
      if (!open.writer || open.writer->mark()[0] == 0 || !now.exists || now == open.stamp) continue;
      refuse(
          "`{}` has been written by something else since this simulation last ran\nhelp: give each simulation its own "
          "`output_dir`",
          open.plan->path.string());
    }
  }

  /// Notes a failure, to raise once everything else has been written.
  void attempt(const std::function<void()>& writing) {
    try {
      ranks_.together(writing);
    } catch (const std::exception& fault) {
      if (failure_) {
        further_failures_ += fmt::format("\nnote: this failed too: {}", text::trim(fault.what()));
      } else {
        failure_ = std::current_exception();
      }
    }
  }

  void attempt_on_first_rank(const std::function<void()>& writing) {
    attempt([&] {
      if (ranks_.is_first()) writing();
    });
  }

  /// The checkpoint goes first, since all else can be had from it.
  void end_run() {
    const std::int64_t step = engine_.state().step;
    if (!plan_.checkpoint.empty() && saved_at_ != step) attempt([&] { save(); });
    for (Open& open : streams_) {
      const bool is_wanted = is_in(open.plan->stage) && open.kept_step != step && !open.has_failed;
      const bool is_due = has_this_step(open.plan->stage) && open.plan->every.is_due(step);
      if (is_wanted) attempt([&] { write(open, is_due); });
      open.has_failed = false;
    }
    if (!failure_) take_samples();
    write_averages();
    if (!plan_.statistics.empty()) {
      attempt_on_first_rank([&] { text::replace_file(plan_.statistics, statistics_json()); });
    }
    if (failure_) raise_failures();
  }

  [[noreturn]] void raise_failures() {
    const std::string further = std::exchange(further_failures_, "");
    try {
      guarded([&] { std::rethrow_exception(std::exchange(failure_, nullptr)); });
    } catch (const Error& first) {
      throw Error(first.kind(), first.what() + further);
    }
    throw InternalError("a failure was lost");
  }

  std::string contents_of(const Recording::Stream& stream) const {
    if (stream.log) return stream.log->csv_header();
    std::string contents = fmt::format("{} {}", stream.format->name, fmt::join(stream.contents.quantities, " "));
    for (const int type : stream.contents.types) contents += " of " + engine_.layout().types[type].name;
    if (stream.contents.mesh) contents += " of " + engine_.layout().type_or_mesh(*stream.contents.mesh).name;
    for (const FrameContents::Computed& column : stream.contents.columns) contents += " computed " + column.name;
    for (const Expression& expression : stream.contents.expressions()) contents += "; " + expression.key;
    if (const formats::Scale& scale = stream.contents.scale; scale != formats::Scale()) {
      contents += fmt::format(" times {} and {}", scale.length, scale.velocity);
    }
    return contents;
  }

  void take_up(Open& open, const std::vector<formats::Checkpoint::File>& files) const {
    const Recording::Stream& stream = *open.plan;
    const auto file = std::ranges::find(files, stream.name, &formats::Checkpoint::File::name);
    if (file != files.end() && file->mark.size() >= 2 &&
        (file->contents == contents_of(stream) || file->mark[0] == 0)) {
      open.kept.assign(file->mark.begin(), file->mark.end() - 1);
      open.kept_step = file->mark.back();
    } else {
      refuse_to_replace(stream.path, file == files.end() ? "did not write it" : "wrote other columns there");
    }
  }

  /// Throws unless a file is missing or empty. `cause` says what the earlier run did with it.
  void refuse_to_replace(const std::filesystem::path& path, std::string_view cause) const {
    if (!ranks_.is_first() || !is_regular_file(path) || file_size(path) == 0) return;
    refuse(
        "cannot go on with `{}`: the run that saved the checkpoint {}\nhelp: move the file aside, or give this one "
        "another name",
        path.string(), cause);
  }

  void write(Open& open, bool for_good) {
    open.has_failed = true;  // It stays so if anything below throws.
    formats::Frame frame;
    if (const std::optional<LogTable>& log = open.plan->log) {
      row_ = log->evaluate(engine_);
      if (note_ && std::exchange(shown_log_, &*log) != &*log) note_(log->table_header());
      if (note_) note_(row_.table);
    } else {
      frame = take_frame(engine_, open.plan->contents);
    }
    if (open.writer && open.writer->mark() != open.kept) open.writer->rewind(open.kept);
    if (open.writer) located(open.plan->where.span(), [&] { open.writer->write(frame); });
    ranks_.meet();  // The first rank may have failed.
    open.has_failed = false;
    if (for_good) open.kept_step = engine_.state().step;
    if (for_good && open.writer) open.kept = open.writer->mark();
  }

  void save() {
    formats::Checkpoint checkpoint = take_checkpoint(engine_);
    for (const Open& open : streams_) {
      if (!open.writer) continue;
      attempt([&] { open.writer->sync(); });
      checkpoint.files.push_back({open.plan->name, contents_of(*open.plan), open.kept});
      checkpoint.files.back().mark.push_back(open.kept_step);
    }
    for (const Average& average : plan_.averages) checkpoint.averages.push_back(average.store());
    formats::write_checkpoint(checkpoint, plan_.checkpoint, ranks_);
    ranks_.meet();
    saved_at_ = engine_.state().step;
    for (text::FileLock& lock : locks_) lock.follow_file();
  }

  std::string statistics_json() const {
    const Statistics counts = session_.statistics();
    const std::string of_gpu =
        fmt::format(R"(, "emulated": {}, "kernel_launches": {}, "host_syncs": {})", engine_.backend().platform.emulated,
                    counts.kernel_launches, counts.host_syncs);
    return fmt::format(
               R"({{"target": "{}", "ranks": {}, "particles": {}, "steps": {}, "loop_seconds": {}, "neighbor_builds": {}{}}})",
               engine_.backend().name(), ranks_.count(), engine_.state().total_count(), counts.steps,
               counts.loop_seconds, counts.neighbor_builds,
               engine_.backend().device->traits().counts_launches ? of_gpu : "") +
           "\n";
  }

  Recording plan_;
  Session& session_;
  Engine& engine_;
  runtime::Ranks& ranks_;
  std::function<void(const std::string&)> note_;
  bool is_resumed_;
  bool may_overwrite_;
  text::FileStamp checkpoint_stamp_;
  std::list<text::FileLock> locks_;
  std::exception_ptr failure_;
  std::string further_failures_;
  bool is_prepared_ = false;
  bool is_running_ = false;
  bool has_begun_ = false;
  const LogTable* shown_log_ = nullptr;  ///< The terminal has the header of this one.
  std::vector<Open> streams_;
  LogTable::Row row_;
  std::int64_t saved_at_ = -1;
};

}  // namespace

std::unique_ptr<Observer> make_recorder(Recording recording, Session& session, const RunOptions& options,
                                        const EarlierRun& earlier) {
  return std::make_unique<Recorder>(std::move(recording), session, options, earlier);
}

}  // namespace pdsl::host
