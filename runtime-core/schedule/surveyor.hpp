#pragma once

#include <map>
#include <memory>
#include <optional>

#include "runtime-core/schedule/executor.hpp"

namespace pdsl::runtime {

/// Reduces over the pairs or the groups of an interaction.
///
/// It works on a copy of the particles, with lists of its own that have no skin. So it sees the present positions,
/// needs nothing between two surveys, and cannot change a bit of the run.
class Surveyor {
 public:
  explicit Surveyor(const State& original);

  /// `results` are those of the code that asks, on the device.
  void take(Executor::Context context, Word* results);
  /// Takes a survey that lists pairs, and gives the records of this rank's.
  abi::Words list_pairs(Executor::Context context);

 private:
  /// Copies the state, and gives its lists.
  Lists& prepare(Part part);
  std::int64_t most_pairs(const abi::Description& survey, const Lists& lists, int slice_width) const;
  void copy_state(const abi::Description& survey, const std::vector<abi::QuantityRef>& unread);

  const State& original_;
  State copy_;
  Executor executor_;
  std::optional<std::int64_t> topology_;  ///< The copy has the groups of this version.
  std::map<const abi::Description*, std::unique_ptr<Lists>> lists_;
};

/// Gives the reaches of lists that are used once, from the cutoffs among the globals.
Reaches reaches_without_skin(const State& state);

}  // namespace pdsl::runtime
