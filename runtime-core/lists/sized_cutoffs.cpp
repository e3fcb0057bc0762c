#include "runtime-core/lists/sized_cutoffs.hpp"

#include <fmt/format.h>

#include <cmath>

namespace pdsl::runtime {
namespace {

/// A mean rounds by the order of the particles. With so few bits left of it, a checkpoint gives the same one again.
double coarsened(double mean) {
  constexpr int bits = 6;
  int exponent = 0;
  const double fraction = std::frexp(mean, &exponent);
  return std::ldexp(std::round(std::ldexp(fraction, bits)), exponent - bits);
}

}  // namespace

SizedCutoffs::SizedCutoffs(State& state, const abi::ListNeeds& needs)
    : state_(state), needs_(needs), counts_(state.particles.size()), results_(state.device) {
  for (const abi::Search& search : needs.searches) {
    if (!state.layout.interactions[search.interaction].is_by_size()) continue;
    of_types_[{search.interaction, search.type}] = {};
    for (const int type : needs.sets[search.set].types) of_types_[{search.interaction, type}] = {};
  }
}

void SizedCutoffs::measure() {
  for (auto& [key, sizes] : of_types_) {
    sizes = measure(key.first, key.second);
    counts_[key.second] = state_.total_count(key.second);
  }
}

SizedCutoffs::OfType SizedCutoffs::measure(int interaction, int type) {
  const Particles& particles = state_.particles[type];
  const double* sizes = particles.components_from(abi::anchor_column, state_.layout.size_in_anchor(interaction)).data;
  abi::Words own;
  double* results = results_.reserve(3);
  for (const abi::Reducer reducer : {abi::Reducer::min, abi::Reducer::sum, abi::Reducer::max}) {
    state_.reductions.reduce(sizes, particles.count(), reducer, results++);
  }
  for (const double result : results_.read(0, 3)) own.push_back(abi::word(result));

  OfType all{HUGE_VAL, 0, -HUGE_VAL};
  for (const abi::Words& of_rank : state_.ranks.gather(own)) {
    all = {std::min(all.least, abi::real(of_rank[0])), all.total + abi::real(of_rank[1]),
           std::max(all.most, abi::real(of_rank[2]))};
  }
  if (std::isfinite(all.total)) return all;
  const abi::ParticleType& declared = state_.layout.types[type];
  throw Fault(fmt::format("error: in step {}, the `{}` of some `{}` is not finite, and the cutoff of `{}` needs it",
                          state_.step, declared.quantities[state_.layout.sizes_of(interaction, type).front()].name,
                          declared.name, state_.layout.interactions[interaction].name));
}

SizedCutoffs::Range SizedCutoffs::of_types(int interaction, const std::vector<int>& types) const {
  Range range{HUGE_VAL, 0, -HUGE_VAL};
  std::int64_t count = 0;
  for (const int type : types) {
    const OfType& sizes = of_types_.at({interaction, type});
    range = {std::min(range.least, sizes.least), range.usual + sizes.total, std::max(range.most, sizes.most)};
    count += counts_[type];
  }
  return count == 0 ? Range() : Range{range.least, coarsened(range.usual / static_cast<double>(count)), range.most};
}

SizedCutoffs::Range SizedCutoffs::of(const abi::Search& search) const {
  const Range own = of_types(search.interaction, {search.type});
  const Range others = of_types(search.interaction, needs_.sets[search.set].types);
  return {own.least + others.least, own.usual + others.usual, own.most + others.most};
}

bool SizedCutoffs::are_fixed(const abi::Search& search) const {
  return std::ranges::all_of(of_types_, [&](const auto& one) {
    return one.first.first != search.interaction || state_.layout.has_fixed_size(search.interaction, one.first.second);
  });
}

}  // namespace pdsl::runtime
