#pragma once
// The constants of the groups of one table of a run file. `by_type` wins over `set`, and that over `coeffs`.

#include "host/engine/engine.hpp"
#include "host/run_file/scene.hpp"

namespace pdsl::host {

/// A constant that some groups work out from their members, and so only once the particles have their values.
struct PendingConstant {
  lower::GroupFormula formula;
  int first_word = 0;                      ///< This is its place among a group's constants.
  std::vector<abi::Words> variables = {};  ///< These are the group's `type` and its coefficients.
  std::vector<std::int64_t> groups = {};
};

/// The groups of one table, which are the last of an interaction's so far.
struct TableOfGroups {
  Entry table;
  int interaction = 0;
  std::int64_t first_group = 0;
  std::optional<int> kind = {};  ///< This is there if they are groups of the input, which have types.
  std::vector<int> labels = {};  ///< Each of those has the index of its label.
};

/// Appends the constants of a table's groups. Those that must wait are zero meanwhile.
void add_constants(Model& model, const Scene& scene, const TableOfGroups& made, runtime::GroupValues& groups,
                   std::vector<PendingConstant>& pending);

/// Works out the constants that have waited, in an engine that has the particles.
void settle_constants(Engine& engine, const std::vector<PendingConstant>& pending, runtime::GroupValues& groups);

}  // namespace pdsl::host
