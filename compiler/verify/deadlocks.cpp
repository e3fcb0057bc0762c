// There are too many steps to try, and 2^n ways to switch n blocks on. So the failing combinations are first found
// as a decision diagram over the ranges, in which a range that makes no difference does not appear. Arithmetic then
// gives the first step, if any, on each path to failure.

#include "compiler/verify/deadlocks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "compiler/common/limits.hpp"
#include "compiler/verify/step_sets.hpp"
#include "compiler/verify/waits.hpp"

namespace pdsl::verify {
namespace {

using abi::Range;

bool is_empty(const Waits& waits) { return std::ranges::all_of(waits, &std::vector<Arrival>::empty); }

void append(Waits& waits, const Waits& more) {
  for (std::size_t party = 0; party < waits.size(); ++party) {
    waits[party].insert(waits[party].end(), more[party].begin(), more[party].end());
  }
}

/// Says whether two sets of waits give the same sequences in either order.
bool commute(const Waits& a, const Waits& b) {
  for (std::size_t party = 0; party < a.size(); ++party) {
    if (a[party].empty() || b[party].empty()) continue;
    const auto differs = [&](const Arrival& arrival) { return arrival.barrier != a[party][0].barrier; };
    if (std::ranges::any_of(a[party], differs) || std::ranges::any_of(b[party], differs)) return false;
  }
  return true;
}

class FailureSearch {
 public:
  FailureSearch(const Program& program, const Simulation& simulation) : program_(program) {
    for (const StepBlock& block : simulation.blocks) {
      for (const Filter& filter : block.filters) {
        Waits waits(program.types.size());
        add_waits(program, filter, waits);
        if (!block.is_init && !is_empty(waits)) add_stage(block.range, std::move(waits));
      }
    }
  }

  /// Gives the first step that fails, or Range::endless.
  std::int64_t run() {
    // Most mistakes show early, and those need no search however intricate the rest is.
    constexpr std::int64_t early_steps = 256;
    for (std::int64_t step = 0; step < early_steps; ++step) {
      Waits waits = waits_in(step);
      resolve(program_, waits);
      if (!is_empty(waits)) return step;
    }
    std::vector<Range> avoided;
    follow(diagram(0, Waits(program_.types.size()), {}), Range{}, avoided);
    return best_;
  }

  bool gave_up() const { return budget_ < 0; }

  Waits waits_in(std::int64_t step) const {
    Waits waits(program_.types.size());
    for (const Stage& stage : stages_) {
      if (stage.range.contains(step)) append(waits, stage.waits);
    }
    return waits;
  }

 private:
  struct Stage {
    Range range;
    Waits waits;
  };
  struct Decision {
    std::size_t stage;
    int if_on;
    int if_off;
    auto operator<=>(const Decision&) const = default;
  };
  using Choices = std::map<Range, bool>;
  static constexpr int sound = -1;
  static constexpr int failing = -2;
  static constexpr int state_cost = 10;  ///< A new state is kept in memory, so it counts as several cases.

  /// Joins an earlier stage of the same range where that changes no type's order, which keeps the diagram narrow.
  void add_stage(const Range& range, Waits waits) {
    for (auto stage = stages_.rbegin(); stage != stages_.rend(); ++stage) {
      if (stage->range == range) return append(stage->waits, waits);
      if (!commute(stage->waits, waits)) break;
    }
    last_stage_[range] = stages_.size();
    stages_.push_back({range, std::move(waits)});
  }

  /// `choices` holds what was decided about the ranges that come again.
  int diagram(std::size_t index, const Waits& pending, Choices choices) {
    if (index == stages_.size()) return is_empty(pending) ? sound : failing;
    std::erase_if(choices, [&](const auto& choice) { return last_stage_[choice.first] < index; });
    std::vector<int> state;
    for (const auto& party : pending) {
      for (const Arrival& arrival : party) state.push_back(arrival.barrier);
      state.push_back(-1);
    }
    const auto key = std::tuple(index, std::move(state), choices);
    if (const auto known = known_.find(key); known != known_.end()) return known->second;
    budget_ -= state_cost;
    if (budget_ < 0) return sound;

    const Stage& stage = stages_[index];
    const auto after = [&](bool on) {
      Waits waits = pending;
      if (on) append(waits, stage.waits);
      resolve(program_, waits);
      Choices more = choices;
      more[stage.range] = on;
      return diagram(index + 1, waits, std::move(more));
    };
    if (choices.contains(stage.range)) return known_[key] = after(choices[stage.range]);
    if (stage.range == Range{}) return known_[key] = after(true);
    const Decision decision{index, after(true), after(false)};
    if (decision.if_on == decision.if_off) return known_[key] = decision.if_on;
    const auto [shared, is_new] = decision_ids_.emplace(decision, decisions_.size());
    if (is_new) decisions_.push_back(decision);
    return known_[key] = shared->second;
  }

  void follow(int node, const Range& steps, std::vector<Range>& avoided) {
    if (node == sound) return;
    const std::int64_t first = first_step({steps.first, std::min(steps.end, best_), steps.stride}, avoided, budget_);
    if (first == Range::endless) return;
    if (node == failing) {
      best_ = first;
      return;
    }
    const Decision decision = decisions_[node];
    const Range& range = stages_[decision.stage].range;
    avoided.push_back(range);
    follow(decision.if_off, steps, avoided);
    avoided.pop_back();
    if (const std::optional<Range> both = intersect(steps, range)) follow(decision.if_on, *both, avoided);
  }

  const Program& program_;
  std::vector<Stage> stages_;
  std::map<Range, std::size_t> last_stage_;
  std::map<std::tuple<std::size_t, std::vector<int>, Choices>, int> known_;
  std::map<Decision, int> decision_ids_;
  std::vector<Decision> decisions_;
  std::int64_t best_ = Range::endless;
  int budget_ = limits::schedule_cases;
};

}  // namespace

void check_deadlocks(const Program& program, const Simulation& simulation, syntax::Diagnostics& diagnostics) {
  Waits init(program.types.size());
  for (const StepBlock& block : simulation.blocks) {
    for (const Filter& filter : block.filters) {
      if (block.is_init) add_waits(program, filter, init);
    }
  }
  Waits stuck = init;
  resolve(program, stuck);
  if (!is_empty(stuck)) explain(program, init, "`init`", diagnostics);

  FailureSearch search(program, simulation);
  if (const std::int64_t step = search.run(); step != Range::endless) {
    explain(program, search.waits_in(step), fmt::format("step {}", step), diagnostics);
  } else if (search.gave_up()) {
    diagnostics.error(simulation.span, "this schedule overlaps in too many ways to be proved free of deadlocks")
        .help("put the filters that meet at an update into the same block");
  }
}

}  // namespace pdsl::verify
