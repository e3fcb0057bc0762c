#pragma once
// Inside the library a user's mistake is a UserError until someone knows where it stands. `guarded` is the
// border at which every kind of fault becomes a pdsl::Error.

#include <fmt/format.h>

#include "compiler/syntax/diagnostics.hpp"
#include "pdsl/error.hpp"

namespace pdsl::host {

template <class... Arguments>
[[noreturn]] void refuse(fmt::format_string<Arguments...> message, Arguments&&... arguments) {
  throw UserError(fmt::format(message, std::forward<Arguments>(arguments)...));
}

/// What a user's callback threw, on its way out untouched.
struct CallbackThrew {
  std::exception_ptr exception;
};

/// Is called in a handler, and throws the exception at hand as a pdsl::Error.
[[noreturn]] void rethrow_for_user();

template <class Work>
decltype(auto) guarded(Work work) {
  try {
    return work();
  } catch (...) {
    rethrow_for_user();
  }
}

/// Shows a message, and any `help:` in it, at a place.
std::string render_at(const syntax::Span& where, std::string_view severity, std::string_view message);
/// Throws it as an error.
[[noreturn]] void raise_at(const syntax::Span& where, std::string_view message);

template <class Work>
decltype(auto) located(const syntax::Span& where, Work work) {
  try {
    return work();
  } catch (const LocatedError&) {
    throw;
  } catch (const UserError& fault) {
    raise_at(where, fault.what());
  }
}

/// Gives the index of the thing with this name. `missing` is such as "the model has no global".
template <class Things>
int index_named(const Things& things, const std::string& name, std::string_view missing) {
  const int index = syntax::find_named(things, name);
  const std::string help = index < 0 ? syntax::suggest_or_list(name, syntax::names_of(things)) : "";
  if (index < 0) refuse("{} `{}`{}", missing, name, help.empty() ? "" : "\nhelp: " + help);
  return index;
}

}  // namespace pdsl::host
