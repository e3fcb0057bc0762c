#include "host/engine/trajectories.hpp"

namespace pdsl::host {
namespace {

namespace fs = std::filesystem;

/// Gives the mark at the end of a file that an earlier simulation wrote. Only the first rank looks at it.
formats::Mark mark_at_end(const Engine& engine, const fs::path& file, const formats::Format& format,
                          const formats::Frame& next) {
  if (format.find_end == nullptr) formats::cannot_append(file, "its format holds one frame");
  abi::Words mark;
  if (engine.ranks().is_first()) {
    const formats::FileEnd end = format.find_end(file, next);
    mark.assign(end.mark.begin(), end.mark.end());
    if (end.step > next.step) {
      engine.model().warn(fmt::format("warning: `{}` ends at step {}, and is now followed by the earlier step {}",
                                      file.string(), end.step, next.step));
    }
  }
  mark = engine.ranks().concatenate(mark);
  return {mark.begin(), mark.end()};
}

}  // namespace

void Trajectories::write(Engine& engine, const fs::path& file, const std::vector<std::string>& quantities, bool append,
                         const FileOptions& options) {
  for (const std::string& name : quantities) check_quantity(engine.layout(), name);
  const formats::Cell cell = cell_of(engine.state().box());
  const formats::Format* format = &formats::format_to_write(file, options.format, cell);
  if (!options.precision.empty()) format = formats::in_precision(format, options.precision);
  const formats::Scale scale =
      options.units.empty() ? formats::Scale() : formats::scale_to_file(*format, options.units);

  const fs::path path = fs::weakly_canonical(fs::absolute(file));
  const auto known = files_.find(path);
  if (append && known != files_.end()) {
    const Written& before = known->second;
    if (before.quantities != quantities) refuse("each frame of `{}` must have the same quantities", file.string());
    if (before.format != format || before.scale != scale) {
      refuse("each frame of `{}` must have the same format, precision and units", file.string());
    }
  }

  const formats::Frame frame = take_frame(engine, {.quantities = quantities, .scale = scale});
  const bool has_frames = engine.ranks().any(engine.ranks().is_first() && is_regular_file(path) && file_size(path) > 0);
  formats::Mark mark;
  if (append && has_frames) {
    mark = known != files_.end() ? known->second.mark : mark_at_end(engine, file, *format, frame);
  }
  const std::unique_ptr<formats::Writer> writer = format->open(file, mark, engine.ranks());
  writer->write(frame);
  engine.ranks().meet();  // No rank must note a frame that was not written.
  files_.insert_or_assign(path, Written{quantities, format, scale, writer->mark()});
}

}  // namespace pdsl::host
