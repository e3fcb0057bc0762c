#include "host/formats/xyz_comment.hpp"

#include <fmt/format.h>

#include <charconv>

#include "host/formats/reading.hpp"

namespace pdsl::formats {
namespace {

struct KeyAndValue {
  std::string_view key;
  std::string_view value;
  bool is_used = false;
};

/// Gives where the quote or bracket that `text` starts with is closed, if it starts with one and that is so.
std::optional<std::size_t> closing_mark(std::string_view text) {
  const std::size_t opener = std::string_view("\"'[{").find(text[0]);
  int depth = 1;
  for (std::size_t at = 1; opener != std::string_view::npos && at < text.size(); ++at) {
    if (text[at] == '\\') {
      ++at;
    } else if (text[at] == "\"']}"[opener]) {
      if (--depth == 0) return at;
    } else if (text[at] == text[0]) {
      ++depth;
    }
  }
  return std::nullopt;
}

/// Takes a word, or what stands in quotes or brackets, off the front.
std::string_view take_token(std::string_view& rest) {
  const std::optional<std::size_t> closing = closing_mark(rest);
  const std::size_t end = closing ? *closing + 1 : std::min(rest.find_first_of(" \t=", 1), rest.size());
  const std::string_view token = closing ? rest.substr(1, end - 2) : rest.substr(0, end);
  rest = rest.substr(end);
  return token;
}

std::vector<KeyAndValue> pairs_of(std::string_view rest) {
  std::vector<KeyAndValue> pairs;
  for (rest = text::trim(rest); !rest.empty(); rest = text::trim(rest)) {
    const std::string_view key = take_token(rest);
    rest = text::trim(rest);
    if (!rest.starts_with('=')) continue;
    const std::string_view after_sign = rest.substr(1);
    rest = text::trim(after_sign);
    if (rest.empty()) break;
    const bool has_gap = rest.data() != after_sign.data();
    const std::string_view value = take_token(rest);
    // ASE writes an empty value as nothing at all, so what follows the gap may be the next key.
    if (has_gap && rest.starts_with('=')) {
      rest = after_sign;
    } else {
      pairs.push_back({key, value});
    }
  }
  return pairs;
}

class CommentReader {
 public:
  explicit CommentReader(const text::Lines& lines) : lines_(lines), pairs_(pairs_of(lines.line())) {}

  std::optional<std::string_view> run(Frame& frame) {
    const std::optional<std::string_view> properties = take("Properties", ":");
    is_extended_ = properties.has_value();
    read_cell(frame);
    if (!is_extended_) return std::nullopt;
    const std::optional<std::int64_t> step = text::to_integer(take("step").value_or(""));
    frame.step = step.value_or(0);
    frame.may_be_ours = step.has_value();
    const std::string_view seed = take("seed").value_or("");
    if (std::uint64_t number = 0; std::from_chars(seed.begin(), seed.end(), number).ec == std::errc()) {
      frame.seed = number;
    }
    for (const KeyAndValue& pair : pairs_) {
      if (!pair.is_used) frame.left_out.push_back(fmt::format("the key `{}`", text::printable(pair.key)));
    }
    return properties;
  }

 private:
  /// Gives the value of a key. Plain text may hold the same word, as in `lattice = 5.26`. So in other capitals, or on a
  /// line with no `Properties`, the key counts only if its value has one of `signs` in it.
  std::optional<std::string_view> take(const std::string& key, std::string_view signs = "") {
    const bool is_spelt_exactly = std::ranges::count(pairs_, key, &KeyAndValue::key) > 0;
    std::optional<std::string_view> found;
    for (KeyAndValue& pair : pairs_) {
      if (is_spelt_exactly ? pair.key != key : text::lower(pair.key) != text::lower(key)) continue;
      const bool has_sign = signs.empty() || pair.value.find_first_of(signs) != std::string_view::npos;
      if (!has_sign && !(is_spelt_exactly && is_extended_)) continue;
      if (found && found != pair.value) lines_.fail(fmt::format("`{}` stands twice, with two values", key), pair.key);
      found = pair.value;
      pair.is_used = true;
    }
    return found;
  }

  /// Gives the items of a list, or none if the key is not there.
  std::vector<std::string> take_list(const std::string& key, std::size_t count) {
    const std::optional<std::string_view> value = take(key, " \t,");
    if (!value) return {};
    std::string plain(*value);
    const auto is_punctuation = [](char byte) { return byte == '[' || byte == ']' || byte == ','; };
    std::ranges::replace_if(plain, is_punctuation, ' ');
    const text::Fields fields = text::split(plain);
    const bool is_prose = !is_extended_ && key != "pbc" && (fields.size() < 2 || !text::to_real(fields[1]));
    if (is_prose) return {};
    if (fields.size() != count) {
      lines_.fail(fmt::format("`{}` needs {} values, but has {}", key, count, fields.size()), *value);
    }
    return {fields.begin(), fields.end()};
  }

  Vector take_numbers(const std::string& key, std::size_t count) {
    Vector numbers;
    for (const std::string& item : take_list(key, count)) {
      numbers.push_back(finite_number(lines_, item, fmt::format("each value of `{}`", key)));
    }
    return numbers;
  }

  std::vector<bool> take_periodic_axes() {
    std::vector<bool> periodic;
    for (const std::string& item : take_list("pbc", 3)) {
      const std::string word = text::lower(item);
      periodic.push_back(word == "t" || word == "true" || word == "1");
      if (!periodic.back() && word != "f" && word != "false" && word != "0") {
        lines_.fail(fmt::format("`pbc` takes T or F, not `{}`", text::printable(item)));
      }
    }
    return periodic;
  }

  void read_cell(Frame& frame) {
    const Vector lattice = take_numbers("Lattice", 9);
    frame.periodic_axes = take_periodic_axes();
    if (lattice.empty()) return;
    Cell cell{{}, take_numbers("Origin", 3), frame.periodic_axes};
    cell.origin.resize(3);
    cell.periodic.resize(3, true);
    for (int axis = 0; axis < 3; ++axis) {
      Vector& edge = cell.edges.emplace_back(&lattice[3 * axis], &lattice[3 * axis] + 3);
      if (!cell.periodic[axis] && edge == Vector(3)) edge[axis] = 1;  // ASE gives an open axis no length.
    }
    frame.cell = cell;
  }

  const text::Lines& lines_;
  std::vector<KeyAndValue> pairs_;
  bool is_extended_ = false;
};

}  // namespace

std::optional<std::string_view> read_xyz_comment(const text::Lines& lines, Frame& frame) {
  return CommentReader(lines).run(frame);
}

}  // namespace pdsl::formats
