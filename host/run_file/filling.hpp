#pragma once

#include "host/engine/edits.hpp"
#include "host/run_file/scene.hpp"

namespace pdsl::host {

/// Fills a batch's quantities from these rows of the input, and says which from where. `table` is the type's.
std::string fill_from_input(const Model& model, const Entry& table, const Input& input,
                            const std::vector<std::size_t>& rows, Batch& batch);

}  // namespace pdsl::host
