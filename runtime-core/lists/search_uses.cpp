#include "runtime-core/lists/search_uses.hpp"

#include <algorithm>

namespace pdsl::runtime {
namespace {

std::vector<abi::SearchId> searches_in(const abi::Description& description, const abi::PlanSteps& steps) {
  std::vector<abi::SearchId> searches;
  for (const abi::PlanStep& step : steps) {
    if (!is<abi::RunKernel>(step)) continue;
    for (const abi::Binding& binding : description.kernels[std::get<abi::RunKernel>(step).kernel].bindings) {
      if (const auto* list = std::get_if<abi::bind::Neighbors>(&binding)) searches.push_back(list->search);
    }
  }
  return searches;
}

}  // namespace

SearchUses::SearchUses(const abi::Description& description, std::int64_t stage_start) : stage_start_(stage_start) {
  const abi::Schedule<abi::PlanStep>& schedule = description.schedule;
  uses_.elements.resize(description.lists.searches.size());
  for (const abi::SearchId search : searches_in(description, schedule.steps_of_init())) uses_[search].is_in_init = true;
  for (const abi::Program<abi::PlanStep>& program : schedule.programs) {
    for (const abi::ProgramEntry<abi::PlanStep>& entry : program) {
      abi::PlanSteps steps = entry.steps;
      if (entry.barrier) append(steps, schedule.barriers[*entry.barrier].steps);
      for (const abi::SearchId search : searches_in(description, steps)) {
        intern(uses_[search].blocks, schedule.blocks[entry.block]);
      }
    }
  }
}

bool SearchUses::is_used_at(abi::SearchId search, Moment moment) const {
  if (moment.is_init) return uses_[search].is_in_init;
  return std::ranges::any_of(uses_[search].blocks,
                             [&](const abi::Range& block) { return block.contains(moment.step - stage_start_); });
}

double SearchUses::duty(abi::SearchId search, Moment from, std::int64_t steps) const {
  const double once = 1 / static_cast<double>(steps);
  double sum = from.is_init && uses_[search].is_in_init ? once : 0;
  const std::int64_t first = from.step - stage_start_;
  for (const abi::Range& block : uses_[search].blocks) {
    const std::int64_t next = block.next(first);
    if (next == abi::Range::endless || next - first >= steps) continue;
    const double part_left = std::min(static_cast<double>(block.end - next) * once, 1.0);
    sum += part_left / static_cast<double>(block.stride);
  }
  return std::min(sum, 1.0);
}

double SearchUses::usual_duty(abi::SearchId search) const {
  double sum = 0;
  for (const abi::Range& block : uses_[search].blocks) {
    if (block.end - block.first > 1) sum += 1 / static_cast<double>(block.stride);
  }
  return std::min(sum, 1.0);
}

}  // namespace pdsl::runtime
