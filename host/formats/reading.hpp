#pragma once
// What the readers of text formats share.
//
// On several ranks, each reads every line, so that all come to the same columns and types. It keeps the particles
// whose ids are at home there.

#include <functional>
#include <unordered_set>

#include "host/formats/formats.hpp"
#include "host/text/text_input.hpp"
#include "host/text/words.hpp"

namespace pdsl::formats {

// Each of these fails at the current line, where `what` names the field.
double finite_number(const text::Lines& lines, std::string_view field, std::string_view what);
std::int64_t whole_number(const text::Lines& lines, std::string_view field, std::string_view what);
/// Reads a count that a header claims. Nothing is allocated on its word.
std::int64_t claimed_count(const text::Lines& lines, std::string_view field, std::string_view what);
void expect_fields(const text::Lines& lines, const text::Fields& fields, std::size_t count, std::string_view what);
/// Moves to the next line, which must have this many fields.
text::Fields next_fields(text::Lines& lines, std::size_t count, std::string_view what);

/// Gives the commonest separator of cells in a line, where a space stands for any white space.
char separator_of(std::string_view line);
/// Says whether a trimmed line of CSV is neither blank nor a spreadsheet's note of the separator.
bool holds_cells(std::string_view line);
/// Splits a line of CSV, and takes the quotes off its cells.
text::Fields cells_of(const text::Lines& lines, std::string_view line, char separator);

/// Follows which mark a file's numbers have. With both in one file, one of them may be there to group thousands.
class DecimalMark {
 public:
  /// Gives a cell with a point for its mark, unless commas part the cells. The text lasts until the next call.
  std::string_view as_point(const text::Lines& lines, std::string_view cell, char separator);

 private:
  char mark_ = 0;
  std::string converted_;
};

/// Makes a column that holds integers until a value is not one.
Column new_column(std::string name, int size = 1);
void add_cell(Column& column, const text::Lines& lines, std::string_view field);
Column real_column(std::string name, const Vector& values, int size = 1);
Column implied_column(std::string name, const Vector& values, int size = 1);

/// Gives the first column of this name, or else of this name in other capitals, or else -1.
int index_of_column(const std::vector<std::string>& names, std::string_view lowered);

/// A file may have a column twice. That is harmless while the two agree.
class RepeatedColumns {
 public:
  explicit RepeatedColumns(const std::vector<std::string>& names);
  /// Where a row's two values differ, a structural column fails at once, and any other when it is wanted.
  void compare(const text::Lines& lines, const text::Fields& row, Frame& frame) const;
  /// Leaves the first of each name.
  void drop(Frame& frame) const;

 private:
  /// Each pair is the first column of a name, and a later one.
  std::vector<std::pair<std::size_t, std::size_t>> pairs_;
};

/// Adds particles to a frame, and refuses a repeated id.
class Roster {
 public:
  explicit Roster(Frame& frame) : frame_(frame) {}
  /// Without an id it gets its row number. Each of `type` and `name` may be empty, and `type` may be a name too.
  void add(const text::Lines& lines, std::optional<std::string_view> id, std::string_view type,
           std::string_view name = {});

 private:
  Frame& frame_;
  std::int64_t rows_ = 0;
  std::unordered_set<std::int64_t> seen_;
  std::map<std::pair<std::string, std::string>, int> labels_;
};

/// Takes the particle that has just been read out again, unless it is at home on this rank.
void keep_last_if_at_home(Frame& frame);

/// Makes the column `type` hold each particle's type as a number. Types that have only names are counted from 1.
void number_the_types(Frame& frame);

/// Makes positions continuous, by three flags for each particle. An open axis has no images, so its flags are dropped.
void apply_image_flags(Frame& frame, const Vector& flags, const ReadOptions& options, const std::string& file);

/// Warns if the file stops within the line just read, since that may be in the middle of a number.
void warn_if_cut_short(const text::Lines& lines, Frame& frame);

/// The frame that an index picks of `count`, where -1 is the last. Throws UserError.
std::int64_t resolve_frame(const std::filesystem::path& path, std::int64_t index, std::int64_t count);

constexpr std::string_view help_with_last_frame =
    "help: the last frame is cut short; `frame = -2` under [input] reads the one before\n";

/// Reads one frame of a file that has many, and holds no other. `skip` passes a frame, or returns false at the end.
Frame read_one_frame(const std::filesystem::path& path, std::int64_t index,
                     const std::function<bool(text::Lines&)>& skip, const std::function<Frame(text::Lines&)>& read);

}  // namespace pdsl::formats
