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
/// Gives what stands between runs of white space.
Fields split_whole(std::string_view line);
/// Splits in the same way, up to a `#`.
Fields split(std::string_view line);
/// Gives the start of a text, safe to show in a message.
std::string printable(std::string_view text, std::size_t most = 40);

/// Reads the whole text as a number. Fortran's `1.0D+00` is one.
std::optional<double> to_real(std::string_view text);
std::optional<std::int64_t> to_integer(std::string_view text);
/// Gives the integer that a number is, if it is one exactly.
std::optional<std::int64_t> whole(double value);

/// Makes a cell of a CSV file that a spreadsheet will take as text.
std::string csv_text(std::string_view text);

}  // namespace pdsl::text
