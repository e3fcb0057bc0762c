#include "host/formats/lammps_data_outline.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace pdsl::formats {
namespace {

bool starts_with_letter(std::string_view field) { return (field[0] | 0x20) >= 'a' && (field[0] | 0x20) <= 'z'; }

std::string joined_words(std::span<const std::string_view> words) { return fmt::format("{}", fmt::join(words, " ")); }

/// A row may start with a type's label, but it always has a number too.
bool has_only_words(const std::string& line) {
  if (!starts_with_letter(text::trim(line))) return false;
  return std::ranges::none_of(text::split(line),
                              [](std::string_view field) { return text::to_real(field).has_value(); });
}

bool is_usual_title(const std::string& line) {
  const std::string key = text::lower(joined_words(text::split(line)));
  const std::set<std::string> usual = {"atoms", "velocities", "masses", "bonds", "angles", "dihedrals", "impropers"};
  return usual.contains(key) || key.ends_with(" coeffs") || key.ends_with(" labels");
}

/// Gives the keyword that these words start with, or nothing. LAMMPS ignores what follows it.
std::string header_keyword(const std::string& words) {
  std::vector<std::string> keywords = {"xlo xhi",    "ylo yhi", "zlo zhi",    "xy xz yz", "avec",
                                       "bvec",       "cvec",    "abc origin", "atoms",    "atom types",
                                       "ellipsoids", "lines",   "triangles",  "bodies",   "extra"};
  for (const GroupKind& kind : group_kinds) {
    keywords.insert(keywords.end(), {kind.plural, kind.singular + std::string(" types")});
  }
  const auto found = std::ranges::find_if(
      keywords, [&](const std::string& keyword) { return (words + " ").starts_with(keyword + " "); });
  return found == keywords.end() ? "" : *found;
}

}  // namespace

text::Fields comment_of(const std::string& line) {
  const std::size_t mark = line.find('#');
  return mark == std::string::npos ? text::Fields() : text::split(std::string_view(line).substr(mark + 1));
}

DataOutline::DataOutline(const std::filesystem::path& path) : path_(path) {
  text::Lines lines(path);
  if (lines.next()) title = lines.line();
  // LAMMPS takes the first line as a title whatever it says, but a count there is surely meant as one.
  if (const text::Fields words = text::split(title); words.size() == 2 && text::lower(words[1]) == "atoms") {
    if (text::to_real(words[0])) lines.put_back();
  }
  bool more = lines.next_content();
  for (; more && !has_only_words(lines.line()); more = lines.next_content()) read_header_line(lines);
  if (!counts.contains("atoms")) lines.fail("the header does not say how many `atoms` there are");

  for (; more; more = lines.next_content()) {
    const bool is_under_title = !sections.empty() && lines.number() == sections.back().line + 1;
    if (!has_only_words(lines.line())) {
      Section& section = sections.back();
      if (section.rows++ == 0) section.width = text::split(lines.line()).size();
      section.starts_at_once = section.starts_at_once || is_under_title;
    } else if (is_under_title && !is_usual_title(lines.line())) {
      sections.back().has_heading = true;
    } else {
      add_section(lines);
    }
  }
  for (const std::string things : {"atoms", "bonds", "angles", "dihedrals", "impropers", "ellipsoids"}) {
    if (count(things) > 0 && find(things) == nullptr) {
      lines.fail(fmt::format("the header has {} {}, but the file ends with no section of them", count(things), things));
    }
  }

  // The default origin of a general box is zero, except along z in the plane, where `cvec` may be left out.
  if (box_keywords_.contains("avec") && !box_keywords_.contains("abc origin")) {
    box_.origin = {0, 0, box_keywords_.contains("cvec") ? 0 : -0.5};
  }
  const auto bounded_axes = std::ranges::count_if(
      box_keywords_, [](const std::string& keyword) { return keyword.ends_with("hi") || keyword.ends_with("vec"); });
  if (bounded_axes >= 2) cell = box_;
}

void DataOutline::add_section(const text::Lines& lines) {
  const std::string written = joined_words(text::split(lines.line()));
  if (find(text::lower(written)) != nullptr) lines.fail("this section stands twice");
  sections.push_back({written, text::lower(written), joined_words(comment_of(lines.line())), lines.number()});
}

void DataOutline::read_header_line(const text::Lines& lines) {
  const text::Fields fields = text::split(lines.line());
  const auto first_word = std::ranges::find_if(fields, starts_with_letter);
  const text::Fields numbers(fields.begin(), first_word);
  const std::string words = text::lower(joined_words({first_word, fields.end()}));
  const std::string keyword = header_keyword(words);
  if (keyword.ends_with("hi") || keyword.ends_with("vec") || keyword == "xy xz yz" || keyword == "abc origin") {
    return read_bounds(lines, keyword, numbers);
  }
  if (numbers.size() != 1 || words.empty() || (keyword.empty() && !text::to_integer(numbers[0]))) {
    lines.fail("this is not a line of a data file's header");
  }
  if (keyword.empty()) {  // A fix may have counts of its own.
    left_out.push_back(fmt::format("the header's `{}`", text::printable(joined_words(fields))));
    return;
  }
  counts[keyword] = claimed_count(lines, numbers[0], "the number of " + keyword);
  const text::Fields comment = comment_of(lines.line());
  if (std::ssize(comment) == counts[keyword] + 1 && comment[0] == "names:") {
    type_names[keyword].assign(comment.begin() + 1, comment.end());
  }
}

void DataOutline::read_bounds(const text::Lines& lines, const std::string& keyword, const text::Fields& numbers) {
  const std::size_t wanted = keyword.ends_with("hi") ? 2 : 3;
  if (numbers.size() != wanted) {
    lines.fail(fmt::format("`{}` needs {} numbers before it, but has {}", keyword, wanted, numbers.size()));
  }
  Vector values;
  for (const std::string_view number : numbers) values.push_back(finite_number(lines, number, "a value of the box"));
  box_keywords_.insert(keyword);
  if (keyword.ends_with("hi")) {
    const int axis = keyword[0] - 'x';
    box_.origin[axis] = values[0];
    box_.edges[axis][axis] = values[1] - values[0];
    if (values[1] <= values[0]) lines.fail("the upper bound must be above the lower");
  } else if (keyword == "xy xz yz") {
    box_.edges[1][0] = values[0];
    box_.edges[2][0] = values[1];
    box_.edges[2][1] = values[2];
  } else if (keyword == "abc origin") {
    box_.origin = values;
  } else {
    box_.edges[keyword[0] - 'a'] = values;
  }
}

const DataOutline::Section* DataOutline::find(std::string_view key) const {
  const auto found = std::ranges::find(sections, key, &Section::key);
  return found == sections.end() ? nullptr : &*found;
}

void DataOutline::seek(text::Lines& lines, const Section& section) const {
  if (lines.number() > section.line) lines = text::Lines(path_);
  while (lines.number() < section.line && lines.next()) {
  }
}

void DataOutline::for_rows(text::Lines& lines, const Section& section, std::int64_t count,
                           const std::function<void(const text::Fields&)>& visit) const {
  seek(lines, section);
  // LAMMPS skips the line under a title, whatever it holds. Where the section needs that line, it is read.
  const bool has_spare_row = section.starts_at_once && section.rows == count + 1;
  if (section.has_heading || has_spare_row) lines.next();
  for (std::int64_t row = 0; row < count; ++row) {
    lines.next_content();
    if (row == section.rows) {
      lines.fail(fmt::format("the section of {} ends after {} of the {} lines that the header promises", section.key,
                             row, count));
    }
    visit(text::split(lines.line()));
  }
  if (section.rows > count && !has_spare_row) {
    lines.next_content();
    lines.fail("a section should start here; is a count in the header too low?");
  }
}

}  // namespace pdsl::formats
