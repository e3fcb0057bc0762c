#pragma once

#include <string>
#include <vector>

namespace pdsl::emit {

using Lines = std::vector<std::string>;

/// Puts lines between braces, and indents them. The header may be empty.
inline Lines block(const std::string& header, const Lines& body) {
  Lines lines = {header.empty() ? "{" : header + " {"};
  for (const std::string& line : body) lines.push_back(line.starts_with('#') ? line : "  " + line);
  lines.emplace_back("}");
  return lines;
}

}  // namespace pdsl::emit
