#include "compiler/syntax/diagnostics.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "compiler/common/limits.hpp"

namespace pdsl::syntax {
namespace {

/// Edit distance that ignores case, and counts a swap of neighbours as one slip.
std::size_t slips_between(std::string_view a, std::string_view b) {
  const auto same = [&](std::size_t i, std::size_t j) { return (a[i - 1] | 0x20) == (b[j - 1] | 0x20); };
  std::vector cost(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      std::size_t& best = cost[i][j] = std::max(i, j);
      if (i == 0 || j == 0) continue;
      best = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + (same(i, j) ? 0 : 1)});
      if (i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j)) best = std::min(best, cost[i - 2][j - 2] + 1);
    }
  }
  return cost.back().back();
}

}  // namespace

Diagnostic& Diagnostic::note(const Span& where, std::string_view text) {
  details += render(where, "note", text);
  return *this;
}

Diagnostic& Diagnostic::help(std::string_view text) {
  if (!text.empty()) details += fmt::format("help: {}\n", text);
  return *this;
}

std::string Diagnostic::text() const { return render(span, is_error ? "error" : "warning", message) + details; }

void Diagnostic::raise() const { throw LocatedError(text()); }

Diagnostic& Diagnostics::error(const Span& span, std::string message) {
  // The same error may come once for each of several listed types, hence the margin.
  if (++errors_ > 20 * limits::reported_errors) throw LocatedError(text());
  return all_.emplace_back(Diagnostic{span, std::move(message)});
}

Diagnostic& Diagnostics::warning(const Span& span, std::string message) {
  return all_.emplace_back(Diagnostic{span, std::move(message), false});
}

std::string Diagnostics::text() const {
  std::vector<Diagnostic> sorted(all_.begin(), all_.end());
  std::ranges::stable_sort(sorted, {}, [](const Diagnostic& one) {
    return std::pair(one.span.source != nullptr ? std::string_view(one.span.source->name) : "", one.span.begin);
  });
  std::string result;
  std::set<std::pair<std::size_t, std::string>> seen;
  int shown[2] = {};
  for (const Diagnostic& one : sorted) {
    if (!seen.emplace(one.span.begin, one.message).second) continue;
    if (++shown[one.is_error ? 1 : 0] <= limits::reported_errors) result += one.text();
  }
  if (shown[1] > limits::reported_errors) result += "note: there are more errors than these\n";
  return result;
}

void Diagnostics::throw_if_errors() const {
  if (errors_ > 0) throw LocatedError(text());
}

std::string suggest(std::string_view name, const std::vector<std::string>& known) {
  constexpr std::size_t longest_compared = 64;
  std::size_t least = (name.size() + 1) / 3 + 1;
  const std::string* nearest = nullptr;
  for (const std::string& candidate : known) {
    if (candidate == name || std::max(candidate.size(), name.size()) > longest_compared) continue;
    if (const std::size_t slips = slips_between(name, candidate); slips < least) {
      least = slips;
      nearest = &candidate;
    }
  }
  return nearest != nullptr ? fmt::format("did you mean `{}`?", *nearest) : "";
}

std::string suggest_or_list(std::string_view name, const std::vector<std::string>& known) {
  if (std::string near = suggest(name, known); !near.empty() || known.empty()) return near;
  return (known.size() == 1 ? "there is only " : "there are ") + quoted_list(known);
}

std::string quoted_list(const std::vector<std::string>& names, std::string_view conjunction) {
  std::string result;
  for (std::size_t index = 0; index < names.size(); ++index) {
    if (index > 0) result += index + 1 == names.size() ? fmt::format(" {} ", conjunction) : ", ";
    result += "`" + names[index] + "`";
  }
  return result;
}

}  // namespace pdsl::syntax
