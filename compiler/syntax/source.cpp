#include "compiler/syntax/source.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace pdsl::syntax {
namespace {

constexpr std::size_t shown_context = 100;  // A long line is cut to so many bytes on each side of the span's start.

bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0) == 0x80; }

std::size_t characters(std::string_view text) { return text.size() - std::ranges::count_if(text, continues_character); }

Rendered render_as(std::string_view name, const Span& span, std::string_view severity, std::string_view message) {
  const std::string& rest = span.source->rest_of_line;
  const std::string whole = rest.empty() ? "" : span.source->text + rest;
  const std::string_view text = rest.empty() ? span.source->text : whole;
  const std::size_t begin = std::min(span.begin, span.source->text.size());
  const std::size_t line_start = text.substr(0, begin).rfind('\n') + 1;
  std::size_t from = begin - std::min(begin - line_start, shown_context);
  std::size_t to = std::min({text.find_first_of("\r\n", begin), text.size(), begin + shown_context});
  while (from < begin && continues_character(text[from])) ++from;
  while (to < text.size() && continues_character(text[to])) ++to;

  std::string shown(text.substr(from, to - from));
  std::ranges::replace_if(
      shown, [](unsigned char byte) { return byte < ' ' || byte == 0x7F; }, ' ');
  const std::size_t marks = characters(text.substr(begin, std::clamp(span.end, begin, to) - begin));
  const int line = span.line();
  const std::size_t column = characters(text.substr(line_start, begin - line_start)) + 1;
  const std::string indent(characters(text.substr(from, begin - from)), ' ');
  const std::string underline(std::max<std::size_t>(marks, 1), '^');
  return {fmt::format("{}:{}:{}: {}: {}", name, line, column, severity, message),
          fmt::format("\n{:5} | {}\n      | {}{}\n", line, shown, indent, underline)};
}

}  // namespace

int Span::line() const {
  return 1 + static_cast<int>(std::ranges::count(std::string_view(source->text).substr(0, begin), '\n'));
}

std::string render(const Span& span, std::string_view severity, std::string_view message) {
  if (span.source == nullptr) return fmt::format("{}: {}\n", severity, message);
  return render_as(span.source->name, span, severity, message).text();
}

Rendered render_portably(const Span& span, std::string_view severity, std::string_view message) {
  return render_as(span.source->key, span, severity, message);
}

}  // namespace pdsl::syntax
