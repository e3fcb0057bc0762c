#pragma once
// The layout of a LAMMPS data file: a title, a header of counts and bounds, and then sections.

#include <map>

#include "host/formats/reading.hpp"

namespace pdsl::formats {

/// What one pass over a data file finds, without reading the rows of its sections.
class DataOutline {
 public:
  struct Section {
    std::string title;  ///< As it is written, without its comment.
    std::string key;    ///< This is the title in lower case.
    std::string comment;
    std::int64_t line = 0;
    std::int64_t rows = 0;
    std::size_t width = 0;        ///< Its first row has so many fields.
    bool has_heading = false;     ///< This is set if words stand on the line under the title.
    bool starts_at_once = false;  ///< This is set if numbers stand on that line.
  };

  explicit DataOutline(const std::filesystem::path& path);

  std::int64_t count(const std::string& things) const { return counts.contains(things) ? counts.at(things) : 0; }
  const Section* find(std::string_view key) const;

  /// Calls `visit` with the fields of each row of a section, which must have `count` of them.
  void for_rows(text::Lines& lines, const Section& section, std::int64_t count,
                const std::function<void(const text::Fields&)>& visit) const;
  /// Moves to a section's title.
  void seek(text::Lines& lines, const Section& section) const;

  std::string title;
  std::map<std::string, std::int64_t> counts;  ///< The keys are keywords such as `atoms` or `bond types`.
  /// From comments such as `2 bond types # names: backbone side`, by the same keywords.
  std::map<std::string, std::vector<std::string>> type_names;
  std::optional<Cell> cell;
  std::vector<Section> sections;
  std::vector<std::string> left_out;

 private:
  void read_header_line(const text::Lines& lines);
  void read_bounds(const text::Lines& lines, const std::string& keyword, const text::Fields& numbers);
  void add_section(const text::Lines& lines);

  std::filesystem::path path_;
  Cell box_ = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, Vector(3, -0.5), {true, true, true}};
  std::set<std::string> box_keywords_;
};

/// Gives the words after a line's `#`.
text::Fields comment_of(const std::string& line);

}  // namespace pdsl::formats
