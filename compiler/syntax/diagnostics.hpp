#pragma once

#include <deque>
#include <stdexcept>
#include <string>
#include <vector>

#include "compiler/syntax/source.hpp"
#include "runtime-core/abi/errors.hpp"

namespace pdsl::syntax {

struct Diagnostic {
  Span span;
  std::string message;
  bool is_error = true;
  std::string details = {};

  Diagnostic& note(const Span& where, std::string_view text);
  /// Adds a line of advice, unless it is empty.
  Diagnostic& help(std::string_view text);
  std::string text() const;
  [[noreturn]] void raise() const;
};

/// Collects what a phase finds, so that independent errors are reported together.
class Diagnostics {
 public:
  Diagnostic& error(const Span& span, std::string message);
  Diagnostic& warning(const Span& span, std::string message);
  int error_count() const { return errors_; }
  /// Gives all the diagnostics so far, each once, in the order of the source.
  std::string text() const;
  void throw_if_errors() const;

 private:
  std::deque<Diagnostic> all_;
  int errors_ = 0;
};

/// "did you mean `x`?" for the nearest of `known`, or nothing if none is near.
std::string suggest(std::string_view name, const std::vector<std::string>& known);
/// Gives a suggestion if there is one, else a list of what there is.
std::string suggest_or_list(std::string_view name, const std::vector<std::string>& known);
/// Gives text such as "`a`, `b` and `c`".
std::string quoted_list(const std::vector<std::string>& names, std::string_view conjunction = "and");

template <class Things>
std::vector<std::string> names_of(const Things& things) {
  std::vector<std::string> names;
  names.reserve(things.size());
  for (const auto& thing : things) names.emplace_back(thing.name);
  return names;
}

/// Gives the index of the thing with this name, or -1.
template <class Things>
int find_named(const Things& things, std::string_view name) {
  for (std::size_t index = 0; index < things.size(); ++index) {
    if (things[index].name == name) return static_cast<int>(index);
  }
  return -1;
}

}  // namespace pdsl::syntax
