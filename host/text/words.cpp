#include "host/text/words.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>

namespace pdsl::text {
namespace {

bool is_space(char byte) { return byte == ' ' || (byte >= '\t' && byte <= '\r'); }

template <class Number>
std::optional<Number> parse(std::string_view text) {
  if (text.size() > 1 && text[0] == '+' && text[1] != '-') text.remove_prefix(1);
  Number value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(value) : std::nullopt;
}

}  // namespace

std::string_view trim(std::string_view text) {
  while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
  return text;
}

std::string lower(std::string_view text) {
  std::string result(text);
  for (char& byte : result) byte = byte >= 'A' && byte <= 'Z' ? static_cast<char>(byte - 'A' + 'a') : byte;
  return result;
}

Fields split(std::string_view line) { return split_whole(line.substr(0, line.find('#'))); }

Fields split_whole(std::string_view line) {
  Fields fields;
  for (line = trim(line); !line.empty(); line = trim(line.substr(fields.back().size()))) {
    fields.push_back(line.substr(0, std::find_if(line.begin(), line.end(), is_space) - line.begin()));
  }
  return fields;
}

std::string printable(std::string_view text, std::size_t most) {
  while (most < text.size() && (text[most] & 0xC0) == 0x80) ++most;
  std::string result(text.substr(0, most));
  std::ranges::replace_if(
      result, [](unsigned char byte) { return byte < ' ' || byte == 0x7F; }, ' ');
  return text.size() > most ? result + "..." : result;
}

std::optional<double> to_real(std::string_view text) {
  if (const auto value = parse<double>(text)) return value;
  std::string plain(text);
  std::ranges::replace_if(
      plain, [](char byte) { return byte == 'd' || byte == 'D'; }, 'e');
  return parse<double>(plain);
}

std::optional<std::int64_t> to_integer(std::string_view text) { return parse<std::int64_t>(text); }

std::optional<std::int64_t> whole(double value) {
  return std::abs(value) <= 0x1p53 && value == std::floor(value) ? std::optional(static_cast<std::int64_t>(value))
                                                                 : std::nullopt;
}

std::string csv_text(std::string_view text) {
  std::string cell = text.find_first_of("=+-@\t\r") == 0 ? "'" : "";
  for (const char byte : text) cell.append(byte == '"' ? 2 : 1, byte);
  return cell.find_first_of(",;\"\r\n\t") == std::string::npos ? cell : '"' + cell + '"';
}

}  // namespace pdsl::text
