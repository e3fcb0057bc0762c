#pragma once
// The Protein Data Bank's format, version 3.3. A line is a record, whose name is in its first six columns.

#include <cstdint>
#include <string_view>

namespace pdsl::formats::pdb {

constexpr std::int64_t serial_limit = 100'000;
constexpr std::int64_t residue_limit = 10'000;

/// The quantity `chain` is the place of a chain's letter here.
constexpr std::string_view chain_letters = " ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";

}  // namespace pdsl::formats::pdb
