#pragma once
// Between the public Array and Box, and the runtime's words and box.

#include <optional>

#include "pdsl/values.hpp"
#include "runtime-core/abi/values.hpp"
#include "runtime-core/state/box.hpp"
#include "runtime-core/state/tables.hpp"

namespace pdsl::host {

/// Counts the rows of an array that has a value of `type` in each. Gives nothing if it is not such an array.
std::optional<std::int64_t> rows_of(const Array& array, const abi::Type& type);
/// Gives one value of the variable's type, or one for each of `rows`. Throws UserError.
abi::Words to_words(const Array& array, const abi::Variable& variable, std::optional<std::int64_t> rows = {});
Array to_array(const abi::Words& words, const abi::Type& type, std::optional<std::int64_t> rows = {});

using Splines = std::vector<runtime::Spline>;
/// Throws UserError.
Splines to_splines(const Tables& tables);
Tables to_tables(const Splines& splines);

runtime::Box to_runtime(const Box& box);

}  // namespace pdsl::host
