#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace pdsl::formats {

/// Gives the mass in daltons of the element with this symbol, if there is one.
std::optional<double> atomic_mass(std::string_view symbol);

/// Gives the symbol for an atomic number, or nothing.
std::string symbol_of_element(std::int64_t number);

inline bool is_element(std::string_view symbol) { return atomic_mass(symbol).has_value(); }

}  // namespace pdsl::formats
