#pragma once
// What the readers of text formats share.

#include <functional>
#include <unordered_set>

#include "host/formats/frame.hpp"
#include "host/text/text_input.hpp"
#include "host/text/words.hpp"

namespace pdsl::formats {

// Each of these fails at the current line, where `what` names the field.
double finite_number(const text::Lines& lines, std::string_view field, std::string_view what);
std::int64_t whole_number(const text::Lines& lines, std::string_view field, std::string_view what);
/// A count that a header claims. Nothing is allocated on its word.
std::int64_t claimed_count(const text::Lines& lines, std::string_view field, std::string_view what);
void expect_fields(const text::Lines& lines, const text::Fields& fields, std::size_t count, std::string_view what);

/// A column that is integer until a value is not.
Column new_column(std::string name, int size = 1);
void add_cell(Column& column, const text::Lines& lines, std::string_view field);
Column real_column(std::string name, const Vector& values, int size = 1);

/// Adds particles to a frame, and refuses a repeated id.
class Roster {
 public:
  explicit Roster(Frame& frame) : frame_(frame) {}
  /// Without an id it gets its row number. The type is a number, a name or empty.
  void add(const text::Lines& lines, std::optional<std::string_view> id, std::string_view type);

 private:
  Frame& frame_;
  std::unordered_set<std::int64_t> seen_;
  std::map<std::string, int, std::less<>> labels_;
};

/// The frame that an index picks of `count`, where -1 is the last. Throws std::invalid_argument.
std::int64_t resolve_frame(const std::filesystem::path& path, std::int64_t index, std::int64_t count);

/// Reads one frame of a file that has many, and holds no other. `skip` passes a frame, or returns false at the end.
Frame read_one_frame(const std::filesystem::path& path, std::int64_t index,
                     const std::function<bool(text::Lines&)>& skip, const std::function<Frame(text::Lines&)>& read);

}  // namespace pdsl::formats
