#pragma once

#include <memory>
#include <string>
#include <string_view>

namespace pdsl::syntax {

struct Source {
  std::string name;  ///< Diagnostics show this name.
  std::string text;  ///< This is UTF-8.
  std::string key;   ///< Its path from the model's folder, under which modules and checkpoints keep it.
  bool is_library = false;
  std::string rest_of_line = {};  ///< This follows an expression in a run file. It is only shown.
};
using SourcePtr = std::shared_ptr<const Source>;

/// Bytes of a source, which must outlive the span.
struct Span {
  const Source* source = nullptr;
  std::size_t begin = 0;
  std::size_t end = 0;

  std::string_view text() const { return std::string_view(source->text).substr(begin, end - begin); }
  int line() const;
  Span to(const Span& last) const { return {source, begin, last.end}; }
};

/// A message in two parts, so that more can be said at the end of its first line.
struct Rendered {
  std::string headline;  ///< This is "file:line:column: severity: message".
  std::string excerpt;   ///< This ends that line, and then shows the source with the span marked.

  std::string text() const { return headline + excerpt; }
};

std::string render(const Span& span, std::string_view severity, std::string_view message);
/// Names the source by its key, which does not depend on where the compiler ran.
Rendered render_portably(const Span& span, std::string_view severity, std::string_view message);

}  // namespace pdsl::syntax
