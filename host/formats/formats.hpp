#pragma once
// The file formats for particles. Each has a reader and a writer in files of their own, and one entry in the table of
// formats.cpp, which is all that the rest of the host knows of it.

#include <filesystem>
#include <functional>
#include <memory>
#include <set>

#include "host/formats/properties.hpp"

namespace pdsl::formats {

struct ReadOptions {
  std::int64_t frame = -1;
  std::string style = {};                       ///< This names the atom style of a LAMMPS data file.
  std::vector<std::string> style_columns = {};  ///< This gives that style by its columns instead.
  std::vector<bool> periodic = {};              ///< These axes of the run are periodic, if the file's do not count.
  int dimension = 3;                            ///< This is the run's, as far as it is known.
  runtime::Ranks* ranks = &runtime::Ranks::alone();  ///< Each of these gets its part of the frame.
};

/// How far a file has been written. The first number is its size, and the rest are the format's own.
using Mark = std::vector<std::int64_t>;

class Writer {
 public:
  virtual ~Writer() = default;
  /// This alone is collective.
  virtual void write(const Frame& frame) = 0;
  virtual Mark mark() const = 0;
  /// Takes back all that was written since a mark.
  virtual void rewind(const Mark& mark) = 0;
  virtual void sync() = 0;
};

/// Where a file that is there already ends.
struct FileEnd {
  Mark mark;
  std::int64_t step = 0;  ///< This is the step of its last frame.
};

struct Format {
  std::string name;
  std::vector<std::string> extensions;
  /// This is null for a format that is only written.
  Frame (*read)(const std::filesystem::path& path, const ReadOptions& options);
  /// Starts a file, or with a mark goes on from there.
  std::unique_ptr<Writer> (*open)(const std::filesystem::path& path, const Mark& mark, runtime::Ranks& ranks);
  /// Throws unless a file is whole, and `next` can follow its frames. It is not collective. This is null for a format
  /// that holds one frame.
  FileEnd (*find_end)(const std::filesystem::path& path, const Frame& next) = nullptr;
  /// Throws UserError for a frame that it could not write. Null if it can write any.
  void (*check)(const Frame& frame) = nullptr;

  std::string title = {};  ///< Messages call it this.
  bool is_binary = false;
  bool needs_triangular_cell = false;
  bool counts_ids_from_one = false;
  bool counts_types_from_one = false;
  bool may_be_in_open_space = false;     ///< If this is set, a file with no cell is a molecule by itself.
  std::optional<double> angstroms = {};  ///< If the format has a unit of length, it is so long. Times are then in ps.
  std::string surprising_unit = {};  ///< A run names this unit of length where it takes or leaves numbers as they are.
};

// These throw UserError. `name` is the user's choice, or empty.
const Format& format_to_read(const std::filesystem::path& path, std::string_view name);
const Format& format_to_write(const std::filesystem::path& path, std::string_view name, const Cell& cell);
const Format& mesh_format_to_write(const std::filesystem::path& path, std::string_view name, bool has_many_frames);
/// Gives the form of a format that has "single" or "double" precision.
const Format* in_precision(const Format* format, std::string_view precision);
/// Gives the factors from a system of units, such as "real", to a format's own.
Scale scale_to_file(const Format& format, std::string_view units);

/// Says whether a name stands for one file for each frame, with the step in place of its `*`.
bool is_series(const std::filesystem::path& path);

// The formats themselves. A reader throws LocatedError.
Frame read_csv(const std::filesystem::path& path, const ReadOptions& options);
Frame read_xyz(const std::filesystem::path& path, const ReadOptions& options);
Frame read_lammps_data(const std::filesystem::path& path, const ReadOptions& options);
Frame read_lammps_dump(const std::filesystem::path& path, const ReadOptions& options);
Frame read_gsd(const std::filesystem::path& path, const ReadOptions& options);
Frame read_pdb(const std::filesystem::path& path, const ReadOptions& options);
Frame read_gro(const std::filesystem::path& path, const ReadOptions& options);

// These give the text of this rank's part.
std::string csv_text(const Frame& frame, bool is_first);
std::string xyz_text(const Frame& frame, bool is_first);

void write_lammps_data(const Frame& frame, const std::filesystem::path& path);
void check_lammps_data(const Frame& frame);
void check_pdb(const Frame& frame);
void check_gro(const Frame& frame);

/// This makes the text of one frame, for a file whose frames follow one another.
using FrameText = std::function<std::string(const Frame& frame, bool is_first)>;
std::unique_ptr<Writer> open_text(const std::filesystem::path& path, const Mark& mark, runtime::Ranks& ranks,
                                  FrameText text);
std::unique_ptr<Writer> open_lammps_dump(const std::filesystem::path& path, const Mark& mark, runtime::Ranks& ranks);
std::unique_ptr<Writer> open_pdb(const std::filesystem::path& path, const Mark& mark, runtime::Ranks& ranks);
std::unique_ptr<Writer> open_gro(const std::filesystem::path& path, const Mark& mark, runtime::Ranks& ranks);
std::unique_ptr<Writer> open_dcd(const std::filesystem::path& path, const Mark& mark, runtime::Ranks& ranks);
/// `Real` is float or double.
template <class Real>
std::unique_ptr<Writer> open_gsd(const std::filesystem::path& path, const Mark& mark, runtime::Ranks& ranks);

/// Gives the end of a text file, whose last frame has been read. Its mark is its size.
FileEnd end_of_text(const std::filesystem::path& path, const Frame& last);
FileEnd end_of_csv(const std::filesystem::path& path, const Frame& next);
FileEnd end_of_lammps_dump(const std::filesystem::path& path, const Frame& next);
FileEnd end_of_pdb(const std::filesystem::path& path, const Frame& next);
FileEnd end_of_dcd(const std::filesystem::path& path, const Frame& next);
template <class Real>
FileEnd end_of_gsd(const std::filesystem::path& path, const Frame& next);
[[noreturn]] void cannot_append(const std::filesystem::path& path, std::string_view cause);

/// Gives a name for each column that none of `taken` and no other column has.
std::vector<std::string> distinct_names(const Frame& frame, std::set<std::string> taken);

}  // namespace pdsl::formats
