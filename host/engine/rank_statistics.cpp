#include "host/engine/rank_statistics.hpp"

#include <numeric>

namespace pdsl::host {
namespace {

/// One figure of every rank.
class Figure {
 public:
  Figure(runtime::Ranks& ranks, double own) {
    for (const abi::Word word : ranks.concatenate({abi::word(own)})) values_.push_back(abi::real(word));
  }

  double mean() const { return std::reduce(values_.begin(), values_.end()) / static_cast<double>(values_.size()); }
  double imbalance() const { return mean() > 0 ? std::ranges::max(values_) / mean() : 1; }

 private:
  std::vector<double> values_;
};

}  // namespace

void add_figures_of_ranks(const runtime::State& state, const runtime::Traffic& own, Statistics& statistics) {
  runtime::Ranks& ranks = state.ranks;
  if (!ranks.are_several()) return;
  double particles = 0;
  for (const runtime::Particles& of_type : state.particles) particles += static_cast<double>(of_type.count());
  statistics.messages = ranks.sum(own.messages);
  statistics.message_bytes = ranks.sum(own.bytes);
  statistics.collectives = own.collectives;
  statistics.message_seconds = Figure(ranks, own.seconds).mean();
  statistics.particle_imbalance = Figure(ranks, particles).imbalance();
  statistics.work_imbalance = Figure(ranks, statistics.loop_seconds - own.seconds).imbalance();
}

}  // namespace pdsl::host
