#pragma once

#include "host/engine/edits.hpp"
#include "host/run_file/scene.hpp"

namespace pdsl::host {

/// What one particle type took from the input.
struct Filling {
  std::string report;                  ///< This is text such as "x from the positions, m from mass".
  std::set<std::string> columns;       ///< Those that were taken, or that `set` has replaced.
  std::map<int, std::string> sources;  ///< A quantity that came from a column of another name has that name here.
};

// These are collective.

/// Gives the labels of the input's types that these rows, or those of another rank, have.
std::set<std::int64_t> labels_in_rows(const formats::Frame& frame, const std::vector<std::size_t>& rows);

/// Fills a batch's quantities from these rows of the input. `table` is the type's.
Filling fill_from_input(const Model& model, const Entry& table, const Input& input,
                        const std::vector<std::size_t>& rows, Batch& batch);

/// Gives the names of the input's columns that would be lost if no more than these were taken.
std::vector<std::string> unused_columns(const formats::Frame& frame, std::set<std::string> taken);

}  // namespace pdsl::host
