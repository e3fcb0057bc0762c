#pragma once
// A run file's `[globals]`.

#include "host/run_file/entry.hpp"

namespace pdsl::host {

Premises premises_in(const Entry& run);

/// Defines the globals that are numbers, whether they are written out or come from a file.
void define_numbers(const Entry& run, Model& model);
void define_tables(const Entry& run, Model& model);

/// Gives the files that the globals come from.
std::vector<std::filesystem::path> files_of_globals(const Entry& run);

}  // namespace pdsl::host
