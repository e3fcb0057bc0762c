#pragma once
// What `pdslc check` finds out about a run's outputs. It writes none of them.

#include "host/run_file/population.hpp"
#include "host/run_file/recording.hpp"

namespace pdsl::host {

/// Refuses a file that cannot be written from the current folder, or that is one of `inputs`. Where --output-dir may
/// well mend that, it only warns.
void check_paths(const Entry& run, const Model& model, const std::vector<std::filesystem::path>& inputs);

/// Refuses an output whose format cannot hold the particles that the run starts with.
void check_formats(const Recording& recording, Model model, const Scene& scene, Population population, Options options);

}  // namespace pdsl::host
