#pragma once

#include <memory>
#include <string>
#include <string_view>

namespace pdsl::syntax {

struct Source {
  std::string name;  ///< As diagnostics show it.
  std::string text;  ///< UTF-8.
  std::string key;   ///< Its path from the model's folder, under which modules and checkpoints keep it.
  bool is_library = false;
  std::string rest_of_line = {};  ///< What follows an expression in a run file. It is only shown.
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

/// "file:line:column: severity: message", then the line with the span marked.
std::string render(const Span& span, std::string_view severity, std::string_view message);
/// The same under the source's key, which does not depend on where the compiler ran.
std::string render_portably(const Span& span, std::string_view severity, std::string_view message);

}  // namespace pdsl::syntax
