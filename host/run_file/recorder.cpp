// A run's last row or frame is written even if it is not due. It is provisional: a checkpoint leaves it out, and a run
// that goes on takes it back, so the files end up as if the run had never stopped.

#include "host/run_file/recorder.hpp"

#include <utility>

#include "host/text/output_file.hpp"

namespace pdsl::host {
namespace {

bool is_due(std::int64_t every, std::int64_t step) { return every > 0 && step % every == 0; }

class Recorder final : public Observer {
 public:
  Recorder(Recording recording, Session& session, const RunOptions& options,
           const std::optional<std::vector<formats::Checkpoint::File>>& resumed)
      : plan_(std::move(recording)),
        session_(session),
        engine_(session.engine),
        note_(options.on_note),
        is_resumed_(resumed.has_value()) {
    for (const Recording::Stream& stream : plan_.streams) {
      Open& open = streams_.emplace_back(Open{&stream});
      if (resumed && !stream.path.empty() && exists(stream.path)) take_up(open, *resumed);
    }
  }

  void prepare() override {
    if (std::exchange(is_prepared_, true)) return;
    for (const std::filesystem::path& path : {plan_.checkpoint, plan_.statistics}) {
      if (!path.empty()) text::check_replaceable(path);
    }
    // An old checkpoint goes before its files do, so that it never stands beside new ones.
    if (!is_resumed_ && !plan_.checkpoint.empty()) {
      std::filesystem::remove(std::filesystem::weakly_canonical(plan_.checkpoint));
    }
    for (Open& open : streams_) {
      if (open.plan->path.empty()) continue;
      open.writer =
          open.plan->format != nullptr
              ? open.plan->format->open(open.plan->path, open.kept)
              : formats::open_text(open.plan->path, open.kept, [this](const formats::Frame& /*none*/, bool is_first) {
                  return (is_first ? plan_.log.csv_header() : "") + row_.csv;
                });
      open.kept = open.writer->mark();
    }
  }

  void begin() override {
    saved_at_ = -1;
    for (Open& open : streams_) {
      if (open.kept_step < 0 && (open.plan->every > 0 || open.plan->format == nullptr)) write(open, true);
    }
  }

  std::int64_t next_due(std::int64_t step) const override {
    const auto next = [&](std::int64_t every) {
      return every > 0 ? abi::Range{0, abi::Range::endless, every}.next(step + 1) : abi::Range::endless;
    };
    std::int64_t due = next(plan_.checkpoint_every);
    for (const Recording::Stream& stream : plan_.streams) due = std::min(due, next(stream.every));
    return due;
  }

  void observe(bool is_last) override {
    const std::int64_t step = engine_.state().step;
    for (Open& open : streams_) {
      if (open.kept_step != step && (is_last || is_due(open.plan->every, step))) {
        write(open, is_due(open.plan->every, step));
      }
    }
    if (!plan_.checkpoint.empty() && saved_at_ != step && (is_last || is_due(plan_.checkpoint_every, step))) save();
    if (is_last && !plan_.statistics.empty()) text::replace_file(plan_.statistics, statistics_json());
  }

  std::string salvage() override {
    try {
      text::replace_file(plan_.failed_state, formats::csv_text(take_frame(engine_, {}), true));
      return fmt::format("\nnote: the failing state is in `{}`", plan_.failed_state.string());
    } catch (const runtime::Failure& cause) {
      return fmt::format("\nnote: the failing state was not kept: {}", cause.what());
    }
  }

 private:
  struct Open {
    const Recording::Stream* plan;
    std::unique_ptr<formats::Writer> writer = {};
    formats::Mark kept = {};  ///< The end of what is not provisional.
    std::int64_t kept_step = -1;
  };

  std::string contents_of(const Recording::Stream& stream) const {
    return stream.format == nullptr ? plan_.log.csv_header()
                                    : fmt::format("{} {}", stream.format->name, fmt::join(stream.quantities, " "));
  }

  void take_up(Open& open, const std::vector<formats::Checkpoint::File>& files) const {
    const Recording::Stream& stream = *open.plan;
    const auto file = std::ranges::find(files, stream.name, &formats::Checkpoint::File::name);
    if (file != files.end() && file->mark.size() >= 2 &&
        (file->contents == contents_of(stream) || file->mark[0] == 0)) {
      open.kept.assign(file->mark.begin(), file->mark.end() - 1);
      open.kept_step = file->mark.back();
    } else if (is_regular_file(stream.path) && file_size(stream.path) > 0) {
      refuse(
          "cannot go on with `{}`: the run that saved the checkpoint {}\nhelp: move the file aside, or give this one "
          "another name",
          stream.path.string(), file == files.end() ? "did not write it" : "wrote other columns there");
    }
  }

  void write(Open& open, bool for_good) {
    formats::Frame frame;
    if (open.plan->format != nullptr) {
      frame = take_frame(engine_, open.plan->quantities);
    } else {
      row_ = plan_.log.evaluate(engine_);
      if (note_ && !std::exchange(has_table_header_, true)) note_(plan_.log.table_header());
      if (note_) note_(row_.table);
    }
    if (open.writer && open.writer->mark() != open.kept) open.writer->rewind(open.kept);
    if (open.writer) open.writer->write(frame);
    if (for_good) open.kept_step = engine_.state().step;
    if (for_good && open.writer) open.kept = open.writer->mark();
  }

  void save() {
    formats::Checkpoint checkpoint = take_checkpoint(engine_);
    for (const Open& open : streams_) {
      if (!open.writer) continue;
      open.writer->sync();
      checkpoint.files.push_back({open.plan->name, contents_of(*open.plan), open.kept});
      checkpoint.files.back().mark.push_back(open.kept_step);
    }
    text::replace_file(plan_.checkpoint, formats::checkpoint_bytes(checkpoint));
    saved_at_ = engine_.state().step;
  }

  std::string statistics_json() const {
    const Statistics counts = session_.statistics();
    std::int64_t particles = 0;
    for (const runtime::Particles& of_type : engine_.state().particles) particles += of_type.count();
    const std::string of_gpu =
        fmt::format(R"(, "emulated": {}, "kernel_launches": {}, "host_syncs": {})", engine_.target().platform.emulated,
                    counts.kernel_launches, counts.host_syncs);
    return fmt::format(
               R"({{"target": "{}", "particles": {}, "steps": {}, "loop_seconds": {}, "neighbor_builds": {}{}}})",
               engine_.target().name(), particles, counts.steps, counts.loop_seconds, counts.neighbor_builds,
               engine_.target().device->traits().is_gpu ? of_gpu : "") +
           "\n";
  }

  Recording plan_;
  Session& session_;
  Engine& engine_;
  std::function<void(const std::string&)> note_;
  bool is_resumed_;
  bool is_prepared_ = false;
  bool has_table_header_ = false;
  std::vector<Open> streams_;
  LogTable::Row row_;
  std::int64_t saved_at_ = -1;
};

}  // namespace

std::unique_ptr<Observer> make_recorder(Recording recording, Session& session, const RunOptions& options,
                                        const std::optional<std::vector<formats::Checkpoint::File>>& resumed) {
  return std::make_unique<Recorder>(std::move(recording), session, options, resumed);
}

}  // namespace pdsl::host
