#pragma once
// This serves the Python package. It is no part of the public interface, and may change in any release.

#include "pdsl/options.hpp"

namespace pdsl::detail {

/// A model that has been rewritten so that the `init` of one simulation leaves its forces, energies and virials.
struct ForceModel {
  std::string text;
  std::string simulation;
  // Each result is the sum of these quantities, over those that a type has.
  std::vector<std::string> forces;
  std::vector<std::string> energies;
  std::vector<std::string> virials;  ///< These are tensors. There are none unless potentials give all of the force.
};

/// It takes the `simulation` and the `globals` of the options. Throws Error.
PDSL_EXPORT ForceModel force_model(const std::filesystem::path& model, const Options& options);

}  // namespace pdsl::detail
