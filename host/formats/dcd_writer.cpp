// CHARMM's DCD, in the form that NAMD and LAMMPS write. It is a file of Fortran's records, each of which has its length
// before and after it. A frame is four records: the cell, and all x, all y and all z in single precision.

#include <fmt/format.h>

#include <fstream>
#include <numeric>

#include "host/formats/formats.hpp"
#include "host/text/output_file.hpp"

namespace pdsl::formats {
namespace {

static_assert(std::endian::native == std::endian::little);

/// The three records that start a file.
struct DcdHeader {
  std::int32_t control_bytes = 84;
  std::array<char, 4> kind = {'C', 'O', 'R', 'D'};
  std::int32_t frames = 0;
  std::int32_t first_step = 0;
  std::int32_t steps_between_frames = 1;
  std::int32_t last_step = 0;
  std::array<std::int32_t, 5> unused = {};
  /// This is a picosecond in CHARMM's unit of time. No model tells its time step, so a reader's time is the step.
  float time_step = 20.45482949F;
  std::int32_t has_cell = 1;
  std::array<std::int32_t, 8> more_unused = {};
  std::int32_t charmm_version = 24;
  std::int32_t control_bytes_again = 84;

  std::int32_t title_bytes = 84;
  std::int32_t title_lines = 1;
  std::array<char, 80> title = {"REMARKS Written by pdslc"};
  std::int32_t title_bytes_again = 84;

  std::int32_t count_bytes = 4;
  std::int32_t count = 0;
  std::int32_t count_bytes_again = 4;
};
static_assert(sizeof(DcdHeader) == 196);

constexpr std::int32_t cell_bytes = 6 * sizeof(double);

std::int32_t within_32_bits(std::int64_t number) {
  using Limits = std::numeric_limits<std::int32_t>;
  return static_cast<std::int32_t>(std::clamp<std::int64_t>(number, Limits::min(), Limits::max()));
}

/// This changes when one particle takes the place of another, which a reader could not see.
std::int64_t fingerprint_of_ids(const Frame& frame) {
  constexpr std::int64_t prime = 2'147'483'647;
  const auto add = [](std::int64_t sum, std::int64_t id) { return (sum + (id % prime) * (id % prime + 1)) % prime; };
  return frame.ranks->sum(std::accumulate(frame.ids.begin(), frame.ids.end(), std::int64_t{0}, add)) % prime;
}

class DcdWriter final : public Writer {
 public:
  static constexpr std::int64_t unknown_ids = -1;

  /// A frame's data goes in before the header counts it, so a reader never sees half of one.
  struct Progress {
    std::int64_t frames = 0;
    std::int64_t first_step = 0;
    std::int64_t steps_between_frames = 1;
    std::int64_t last_step = 0;
    std::int64_t count = 0;
    std::int64_t ids = unknown_ids;

    Mark mark(std::int64_t size) const {
      return {size, frames, first_step, steps_between_frames, last_step, count, ids};
    }
  };

  DcdWriter(const std::filesystem::path& path, const Mark& mark, runtime::Ranks& ranks)
      : file_(path, mark.empty() ? 0 : mark[0], ranks) {
    if (mark.size() == progress_.mark(0).size()) rewind(mark);
  }

  void write(const Frame& frame) override {
    const Matrix edges = triangular_cell(frame, "DCD").edges;
    take_up_particles(frame);
    if (file_.size() == 0) file_.append(std::string(sizeof(DcdHeader), '\0'));
    append_cell(edges);
    for (std::size_t axis = 0; axis < 3; ++axis) append_coordinates(frame, axis);
    if (progress_.frames == 0) progress_.first_step = frame.step;
    if (progress_.frames == 1) {
      progress_.steps_between_frames = std::max<std::int64_t>(frame.step - progress_.last_step, 1);
    }
    progress_.last_step = frame.step;
    ++progress_.frames;
    write_header();
  }

  Mark mark() const override { return progress_.mark(file_.size()); }
  void rewind(const Mark& mark) override {
    progress_ = {mark[1], mark[2], mark[3], mark[4], mark[5], mark[6]};
    if (mark[0] > 0) write_header();
    file_.cut(mark[0]);
  }
  void sync() override { file_.sync(); }

 private:
  void take_up_particles(const Frame& frame) {
    const std::int64_t count = frame.total_count();
    const std::int64_t ids = fingerprint_of_ids(frame);
    constexpr std::int64_t most = std::numeric_limits<std::int32_t>::max() / sizeof(float);
    if (count == 0 || count > most) {
      throw UserError(fmt::format("a DCD file holds 1 to {} particles, and this frame has {}", most, count));
    }
    const bool has_the_same = count == progress_.count && (ids == progress_.ids || progress_.ids == unknown_ids);
    if (progress_.frames > 0 && !has_the_same) {
      throw UserError(
          fmt::format("each frame of a DCD file must have the same particles, and they have changed by step {}\nhelp: "
                      "write a .gsd or an .extxyz file",
                      frame.step));
    }
    progress_.count = count;
    progress_.ids = ids;
  }

  void append_cell(const Matrix& edges) {
    const auto [alpha, beta, gamma] = cosines_of_angles(edges);
    const double a = edge_length(edges[0]);
    const double b = edge_length(edges[1]);
    const double c = edge_length(edges[2]);
    const std::array<double, 6> cell = {a, gamma, b, beta, alpha, c};
    file_.append(text::bytes_of(&cell_bytes));
    file_.append(text::bytes_of(&cell));
    file_.append(text::bytes_of(&cell_bytes));
  }

  void append_coordinates(const Frame& frame, std::size_t axis) {
    std::vector<float> coordinates(frame.count());
    for (std::size_t particle = 0; particle < frame.count(); ++particle) {
      coordinates[particle] = static_cast<float>(frame.positions[3 * particle + axis]);
    }
    const auto bytes = static_cast<std::int32_t>(progress_.count * sizeof(float));
    file_.append(text::bytes_of(&bytes));
    file_.append_parts(text::bytes_of(coordinates.data(), coordinates.size()));
    file_.append(text::bytes_of(&bytes));
  }

  void write_header() {
    const DcdHeader header = {.frames = within_32_bits(progress_.frames),
                              .first_step = within_32_bits(progress_.first_step),
                              .steps_between_frames = within_32_bits(progress_.steps_between_frames),
                              .last_step = within_32_bits(progress_.last_step),
                              .count = within_32_bits(progress_.count)};
    file_.write_at(0, text::bytes_of(&header));
  }

  text::OutputFile file_;
  Progress progress_;
};

}  // namespace

std::unique_ptr<Writer> open_dcd(const std::filesystem::path& path, const Mark& mark, runtime::Ranks& ranks) {
  return std::make_unique<DcdWriter>(path, mark, ranks);
}

FileEnd end_of_dcd(const std::filesystem::path& path, const Frame& /*next*/) {
  DcdHeader header;
  const bool is_read =
      std::ifstream(path, std::ios::binary).read(reinterpret_cast<char*>(&header), sizeof header).good();
  if (!is_read || header.title != DcdHeader().title) cannot_append(path, "another program wrote it");
  constexpr std::int64_t bytes_round_a_record = 2 * sizeof(std::int32_t);
  const std::int64_t frame_bytes =
      cell_bytes + 3 * std::int64_t{sizeof(float)} * header.count + 4 * bytes_round_a_record;
  const auto size = static_cast<std::int64_t>(file_size(path));
  const std::int64_t bytes_of_frames = size - std::int64_t{sizeof header};
  if (header.count < 1 || bytes_of_frames % frame_bytes != 0 || bytes_of_frames / frame_bytes != header.frames) {
    cannot_append(path, "its last frame is cut short");
  }
  const DcdWriter::Progress progress = {.frames = header.frames,
                                        .first_step = header.first_step,
                                        .steps_between_frames = header.steps_between_frames,
                                        .last_step = header.last_step,
                                        .count = header.count};
  return {progress.mark(size), progress.last_step};
}

}  // namespace pdsl::formats
