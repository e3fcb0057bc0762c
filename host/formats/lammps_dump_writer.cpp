#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "host/formats/elements.hpp"
#include "host/formats/lammps_dump_bounds.hpp"
#include "host/formats/properties.hpp"
#include "host/text/output_file.hpp"

namespace pdsl::formats {
namespace {

/// Gives the column for the names that an input gave the types, or nothing. The names of a model's types get none,
/// since ASE takes every column but `element` for numbers.
std::string name_column_of(const Frame& frame) {
  if (!frame.has_input_names) return "";
  const bool are_elements = std::ranges::all_of(frame.labels, is_element, &Label::name);
  return are_elements ? "element" : "typelabel";
}

/// Its mark is the file's size, and then what it adds to ids and to types, which must be the same in every frame.
class DumpWriter final : public Writer {
 public:
  DumpWriter(const std::filesystem::path& path, const Mark& mark, runtime::Ranks& ranks)
      : file_(path, mark.empty() ? 0 : mark[0], ranks) {
    if (mark.size() == 3) std::tie(id_shift_, type_shift_) = std::pair(mark[1], mark[2]);
  }

  void write(const Frame& frame) override {
    if (file_.size() == 0) {
      id_shift_ = shift_to_one(frame.least_id);
      type_shift_ = shift_to_one(frame.least_type);
    }
    file_.append_text(text_of(frame));
  }
  Mark mark() const override { return {file_.size(), id_shift_, type_shift_}; }
  void rewind(const Mark& mark) override { file_.cut(mark[0]); }
  void sync() override { file_.sync(); }

 private:
  std::string text_of(const Frame& frame) const {
    std::string text =
        fmt::format("ITEM: TIMESTEP\n{}\nITEM: NUMBER OF ATOMS\n{}\n{}ITEM: ATOMS id type x y z ix iy iz", frame.step,
                    frame.total_count(), dump_bounds_text(cell_in_3d(frame)));
    const Column* velocity = find_property(frame, "velocity", frame.dimension);
    const std::optional<Column> velocities = gather_vector(frame, "velocity");
    const std::string name_column = name_column_of(frame);
    const std::vector<std::string> names = distinct_names(
        frame,
        {"id", "type", "typelabel", "x", "y", "z", "xu", "xs", "xsu", "ix", "iy", "iz", "vx", "vy", "vz", name_column});
    for (std::size_t index = 0; index < names.size(); ++index) {
      const Column& column = frame.columns[index];
      if (column.is_position) continue;
      text += &column == velocity ? " vx vy vz"
                                  : fmt::format(" {}", fmt::join(element_names(names[index], column.type), " "));
    }
    text += name_column.empty() ? "\n" : " " + name_column + "\n";
    if (!frame.ranks->is_first()) text.clear();

    const Wrapped wrapped = wrap_positions(frame);
    for (std::size_t particle = 0; particle < frame.count(); ++particle) {
      const Label& label = frame.label_of(particle);
      fmt::format_to(std::back_inserter(text), "{} {} {} {}", frame.ids[particle] + id_shift_,
                     label.number.value() + type_shift_,
                     fmt::join(std::span(wrapped.positions).subspan(3 * particle, 3), " "),
                     fmt::join(std::span(wrapped.images).subspan(3 * particle, 3), " "));
      for (const Column& column : frame.columns) {
        if (!column.is_position) append_values(text, &column == velocity ? *velocities : column, particle);
      }
      text += name_column.empty() ? "\n" : " " + label.word() + "\n";
    }
    return text;
  }

  text::OutputFile file_;
  std::int64_t id_shift_ = 0;
  std::int64_t type_shift_ = 0;
};

}  // namespace

std::unique_ptr<Writer> open_lammps_dump(const std::filesystem::path& path, const Mark& mark, runtime::Ranks& ranks) {
  return std::make_unique<DumpWriter>(path, mark, ranks);
}

FileEnd end_of_lammps_dump(const std::filesystem::path& path, const Frame& next) {
  FileEnd end = end_of_text(path, read_lammps_dump(path, {}));
  end.mark.insert(end.mark.end(), {shift_to_one(next.least_id), shift_to_one(next.least_type)});
  return end;
}

}  // namespace pdsl::formats
