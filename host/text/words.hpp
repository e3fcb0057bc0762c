#pragma once
// Words and numbers in a line, in any locale.

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace pdsl::text {

using Fields = std::vector<std::string_view>;

std::string_view trim(std::string_view text);
std::string lower(std::string_view text);
/// What stands between runs of white space.
Fields split_whole(std::string_view line);
/// The same, up to a `#`.
Fields split(std::string_view line);
/// The start of a text, safe to show in a message.
std::string printable(std::string_view text, std::size_t most = 40);

/// The whole text as a number. Fortran's `1.0D+00` is one.
std::optional<double> to_real(std::string_view text);
std::optional<std::int64_t> to_integer(std::string_view text);
/// The integer that a number is, if it is one exactly.
std::optional<std::int64_t> whole(double value);

/// A cell of a CSV file that a spreadsheet will take as text.
std::string csv_text(std::string_view text);

}  // namespace pdsl::text
