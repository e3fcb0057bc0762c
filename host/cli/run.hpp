#pragma once

#include "pdsl/pdsl.hpp"

namespace pdsl::cli {

/// Carries out `pdslc run`. Gives the exit status, or throws Error.
int run(const std::filesystem::path& run_file, RunOptions options, bool quiet);

}  // namespace pdsl::cli
