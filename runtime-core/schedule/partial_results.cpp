#include "runtime-core/schedule/partial_results.hpp"

#include <algorithm>

namespace pdsl::runtime {
namespace {

template <class Value>
Word combined(abi::Reducer reducer, Word total, Word part) {
  Fold<Value> fold{};
  fold.kind = kind_of_fold<Value>(reducer);
  return std::bit_cast<Word>(fold.combine(std::bit_cast<Value>(total), std::bit_cast<Value>(part)));
}

}  // namespace

void PartialResults::forget() {
  reductions_.clear();
  tallies_.clear();
}

void PartialResults::join(State& state, Word* results) {
  for (const abi::CollectTally& tally : tallies_) {
    std::vector<std::int64_t> bins(tally.bins);
    state.device.transfer(bins.data(), results + tally.first_result, bins.size() * sizeof(Word));
    state.ranks.sum(bins);
    state.device.transfer(results + tally.first_result, bins.data(), bins.size() * sizeof(Word));
  }
  if (reductions_.empty()) return forget();

  const auto [lowest, highest] = std::ranges::minmax(reductions_, {}, &abi::Reduce::result);
  abi::Words words(highest.result - lowest.result + 1);
  state.device.transfer(words.data(), results + lowest.result, words.size() * sizeof(Word));
  const std::vector<abi::Words> of_each = state.ranks.gather(words);
  for (const abi::Reduce& step : reductions_) {
    const int at = step.result - lowest.result;
    const auto combine = step.value_type == abi::MachineType::f64 ? combined<double> : combined<std::int64_t>;
    words[at] = of_each.front()[at];
    for (const abi::Words& of_rank : std::span(of_each).subspan(1)) {
      words[at] = combine(step.reducer, words[at], of_rank[at]);
    }
  }
  state.device.transfer(results + lowest.result, words.data(), words.size() * sizeof(Word));
  forget();
}

}  // namespace pdsl::runtime
