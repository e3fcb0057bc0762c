#pragma once
// Warnings for runs that are valid, but whose numbers are not what the user will take them for.

#include "host/run_file/scene.hpp"

namespace pdsl::host {

/// Warns of each column of the log that reads a value which is out of date in every row.
void warn_of_stale_columns(const Entry& run, Model& model);

/// Warns if the input is a later frame of a run whose random numbers this one would draw again.
void warn_of_repeated_noise(const Entry& run, const Model& model, const Scene& scene, std::int64_t first_step,
                            std::uint64_t seed);

}  // namespace pdsl::host
