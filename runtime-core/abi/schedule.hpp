#pragma once
// The shape of a schedule. The compiler fills it with its own plan steps, and a module with those of description.hpp.
//
// Each party, which is a particle type or the `global` filters, has a program. Parties run on their own until they come
// to a barrier. Which blocks are active depends on the time step, so the programs are merged for each set of blocks.

#include <optional>

#include "runtime-core/abi/helpers.hpp"
#include "runtime-core/abi/ids.hpp"
#include "runtime-core/abi/range.hpp"
#include "runtime-core/abi/state_layout.hpp"

namespace pdsl::abi {

/// A point that several parties must all reach. Its steps then run once.
template <class Step>
struct Barrier {
  std::vector<int> parties;
  std::vector<Step> steps = {};
};

/// A piece of a party's program. The party waits at the barrier, if there is one, and then runs the steps.
template <class Step>
struct ProgramEntry {
  int block = 0;  ///< The entry counts only while this block is active. In `init` it always counts.
  int order = 0;  ///< Of the entries that are ready, the one that stands first in the source runs first.
  std::optional<BarrierId> barrier = {};
  std::vector<Step> steps = {};
};

template <class Step>
using Program = std::vector<ProgramEntry<Step>>;

/// Fused kernels for n time steps in a row that have the same blocks: `enter`, n - 1 times `body`, and then `leave`.
/// They give the same bits as the programs do.
template <class Step>
struct FusedLoop {
  std::vector<bool> active;
  std::vector<Step> enter = {};
  std::vector<Step> body = {};
  std::vector<Step> leave = {};
  /// These quantities are overwritten before anyone could look at them, so the body does not always store them.
  std::vector<QuantityRef> skipped = {};
};

/// What comes after all the programs, in a time step in which one of some blocks is active.
template <class Step>
struct Closing {
  std::vector<int> blocks;
  bool follows_init = false;
  std::vector<Step> steps;
};

template <class Step>
class Schedule {
 public:
  std::vector<Range> blocks;
  IdVector<BarrierId, Barrier<Step>> barriers;
  std::vector<Program<Step>> init;      ///< Each party has one.
  std::vector<Program<Step>> programs;  ///< Each party has one, which covers all the blocks.
  std::vector<FusedLoop<Step>> fused_loops;
  Closing<Step> closing;

  std::vector<bool> active_blocks(std::int64_t time_step) const {
    std::vector<bool> active(blocks.size());
    for (std::size_t block = 0; block < blocks.size(); ++block) active[block] = blocks[block].contains(time_step);
    return active;
  }

  std::vector<Step> steps_of_init() const {
    std::vector<Step> steps = merge(init, [](const Entry& /*entry*/) { return true; });
    if (closing.follows_init) append(steps, closing.steps);
    return steps;
  }

  /// Gives the steps of one time step in which these blocks are active.
  std::vector<Step> steps_of(const std::vector<bool>& active) const {
    std::vector<Step> steps = merge(programs, [&](const Entry& entry) { return active[entry.block]; });
    if (std::ranges::any_of(closing.blocks, [&](int block) { return active[block]; })) append(steps, closing.steps);
    return steps;
  }

 private:
  using Entry = ProgramEntry<Step>;
  /// For each party, this holds the entries that it has yet to run, with the next one last.
  using Remaining = std::vector<std::vector<const Entry*>>;

  bool is_ready(const Entry& entry, const Remaining& remaining) const {
    const auto has_arrived = [&](int party) {
      return !remaining[party].empty() && remaining[party].back()->barrier == entry.barrier;
    };
    return !entry.barrier || std::ranges::all_of(barriers[*entry.barrier].parties, has_arrived);
  }

  std::optional<int> next_party(const Remaining& remaining) const {
    std::optional<int> chosen;
    for (int party = 0; party < std::ssize(remaining); ++party) {
      if (remaining[party].empty() || !is_ready(*remaining[party].back(), remaining)) continue;
      if (!chosen || remaining[party].back()->order < remaining[*chosen].back()->order) chosen = party;
    }
    return chosen;
  }

  /// Gives the one order in which the entries that count run. The verifier has proved that there is one.
  template <class Counts>
  std::vector<Step> merge(const std::vector<Program<Step>>& all, Counts counts) const {
    Remaining remaining(all.size());
    for (std::size_t party = 0; party < all.size(); ++party) {
      for (auto entry = all[party].rbegin(); entry != all[party].rend(); ++entry) {
        if (counts(*entry)) remaining[party].push_back(&*entry);
      }
    }
    std::vector<Step> merged;
    while (const std::optional<int> chosen = next_party(remaining)) {
      const std::optional<BarrierId> barrier = remaining[*chosen].back()->barrier;
      if (barrier) append(merged, barriers[*barrier].steps);
      for (const int party : barrier ? barriers[*barrier].parties : std::vector{*chosen}) {
        append(merged, remaining[party].back()->steps);
        remaining[party].pop_back();
      }
    }
    const auto is_done = [](const std::vector<const Entry*>& entries) { return entries.empty(); };
    if (!std::ranges::all_of(remaining, is_done)) throw InternalError("a verified schedule has a deadlock");
    return merged;
  }
};

/// An expression of the host's, such as a column of the log.
template <class Step>
struct Routine {
  std::vector<Step> steps;
  Type value;
  /// With a particle type, each particle's value ends up in its scratch column. Without, the value is a result.
  std::optional<int> type = {};
  int first_result = 0;
};

}  // namespace pdsl::abi
