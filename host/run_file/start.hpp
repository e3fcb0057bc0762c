#pragma once
// The three uses of a run file.

#include "host/engine/session.hpp"
#include "pdsl/tools.hpp"

namespace pdsl::host {

/// What a module is built from.
struct Subject {
  Model model;
  std::vector<Expression> expressions;
  abi::Precision precision = abi::Precision::all_double;
  std::vector<Stage> later_stages = {};

  std::vector<const Expression*> pointers() const;
};

Subject subject_of_run(const std::filesystem::path& path, const CompileOptions& options);
/// Finds all that can be found without running.
void check_run(const std::filesystem::path& path, const CompileOptions& options);
std::unique_ptr<Session> start_run(const std::filesystem::path& path, const RunOptions& given,
                                   const std::shared_ptr<runtime::Ranks>& ranks);

}  // namespace pdsl::host
