#include "runtime-core/long_range/tree_code.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>
#include <utility>

namespace pdsl::runtime {
namespace {

/// Up to here, to try the tree would cost as much as the exact sums.
constexpr std::int64_t most_summed_exactly = 1000;
constexpr std::int64_t sampled_bunches = 24;

/// Replaces this rank's points on the device by those of all ranks. `room_for` gives the memory for so many.
template <class RoomFor>
void share_points(State& state, const WeightedPoint* own, std::int64_t count, RoomFor room_for) {
  abi::Words words(count * sizeof(WeightedPoint) / sizeof(Word));
  state.device.transfer(words.data(), own, words.size() * sizeof(Word));
  words = state.ranks.concatenate(std::move(words));
  const std::size_t bytes = words.size() * sizeof(Word);
  state.device.transfer(room_for(static_cast<std::int64_t>(bytes / sizeof(WeightedPoint))), words.data(), bytes);
}

/// One close pair among the samples must not pass for typical, so the largest few are left out.
double typical_gradient(const std::vector<WeightedPoint>& sums) {
  Vector squares;
  for (const WeightedPoint& sum : sums) {
    squares.push_back(std::isnan(dot3(sum.x, sum.x)) ? HUGE_VAL : dot3(sum.x, sum.x));
  }
  std::ranges::sort(squares);
  squares.resize(squares.size() - 2);
  return std::sqrt(std::accumulate(squares.begin(), squares.end(), 0.0) / static_cast<double>(squares.size()));
}

double error_of_gradients(const std::vector<WeightedPoint>& sums, const std::vector<WeightedPoint>& exact) {
  double square = 0;
  for (std::size_t at = 0; at < sums.size(); ++at) {
    for (int axis = 0; axis < 3; ++axis) square += std::pow(sums[at].x[axis] - exact[at].x[axis], 2);
  }
  return std::sqrt(square / static_cast<double>(sums.size()));
}

}  // namespace

TreeCode::TreeCode(State& state)
    : state_(state), tree_(state.device), function_(state.device), sums_(state.device), squares_(state.device) {}

void TreeCode::gather_points(const abi::LongRange& need) {
  std::int64_t count = 0;
  for (const int type : need.types) count += state_.particles[type].count();
  WeightedPoint* own = tree_.make_room(count);
  WeightedPoint* next = own;
  for (const int type : need.types) {
    const Particles& particles = state_.particles[type];
    const double* strengths = particles.work(abi::LongRangeWork::strength).data;
    state_.device.run(ListPoints{state_.layout.dimension, state_.positions(type), strengths, next}, particles.count());
    next += particles.count();
  }
  first_own_ = state_.ranks.sum_before(count);
  if (state_.ranks.are_several()) {
    share_points(state_, own, count, [&](std::int64_t all) { return tree_.make_room(all); });
  }
}

void TreeCode::sum(const Bunches& bunches, std::int64_t chunks) {
  const std::int64_t count = bunches.count * Bunch::size * std::max<std::int64_t>(chunks, 1);
  const auto run = [&]<class Function>(const Function& function) {
    const SumOverTree<Function> job{.function = function,
                                    .points = tree_.sorted_points(),
                                    .count = tree_.count(),
                                    .nodes = tree_.nodes(),
                                    .start = tree_.start(),
                                    .first_bunch = bunches.first,
                                    .bunches = bunches.count,
                                    .stride = bunches.stride,
                                    .chunk = chunks > 0 ? (tree_.count() + chunks - 1) / chunks : 0,
                                    .sums = sums_.reserve(count)};
    state_.device.run(job, count);
  };
  std::visit(run, function_.form);
}

/// The last bunch may not be full, and is never among the samples.
std::vector<WeightedPoint> TreeCode::sums_of_samples(bool is_exact) {
  const std::int64_t stride = (bunch_count() - 1) / sampled_bunches;
  const std::int64_t chunks = is_exact ? std::clamp<std::int64_t>(tree_.count() / 1000, 1, 256) : 0;
  sum({stride / 2, sampled_bunches, stride}, chunks);
  std::vector<WeightedPoint> sums(sampled_bunches * Bunch::size);
  const std::vector<WeightedPoint> parts = sums_.read(0, std::ssize(sums) * std::max<std::int64_t>(chunks, 1));
  for (std::size_t at = 0; at < parts.size(); ++at) {
    for (int axis = 0; axis < 3; ++axis) sums[at % sums.size()].x[axis] += parts[at].x[axis];
  }
  return sums;
}

void TreeCode::open_nodes(double tolerance) {
  const OpenNodes job{function_.roughness.data(), RadialFunction::piece_count, tolerance, tree_.sizes(), tree_.nodes()};
  state_.device.run(job, tree_.node_count());
}

/// Opens the nodes so far that the samples' error is a little below what is allowed, and gives that error.
double TreeCode::tune(const std::vector<WeightedPoint>& exact, double allowed) {
  // The estimate is a bound, and most nodes are far below it.
  double tolerance = 30 * allowed;
  double best_tolerance = 0;
  double best_error = 0;
  for (int turn = 0; turn < 8 && tolerance > 0; ++turn) {
    open_nodes(tolerance);
    const double error = error_of_gradients(sums_of_samples(/*is_exact=*/false), exact);
    if (error <= 0.8 * allowed) {
      if (error >= 0.6 * allowed) return error;
      best_tolerance = tolerance;
      best_error = error;
    }
    tolerance *= std::clamp(std::pow(0.7 * allowed / error, 1.2), 0.01, 30.0);
  }
  open_nodes(best_tolerance);
  return best_error;
}

/// Gives the root of the mean square of the forces, without the constant.
double TreeCode::deliver(const abi::LongRange& need, bool is_exact) {
  Ranks& ranks = state_.ranks;
  const Block own = own_block(bunch_count(), ranks);
  sum({own.first, own.size(), 1}, is_exact ? 1 : 0);
  if (ranks.are_several()) {
    share_points(state_, sums_.data(), own.size() * Bunch::size, [&](std::int64_t all) { return sums_.reserve(all); });
  }

  const RunSummary& whole = tree_.whole();
  const abi::LongRangeWork work{state_.layout.dimension};
  FinishTree job = {};
  job.dimension = work.dimension;
  job.points = tree_.sorted_points();
  job.sums = sums_.data();
  for (int axis = 0; axis < 3 && whole.of_sizes.monopole > 0; ++axis) {
    job.centre[axis] = whole.origin[axis] + whole.of_sizes.dipole[axis] / whole.of_sizes.monopole;
  }
  double* total = squares_.reserve(1 + tree_.count());
  std::int64_t count = 0;
  for (const int type : need.types) {
    const Particles& particles = state_.particles[type];
    job.places = tree_.places() + first_own_ + count;
    job.field = particles.work(abi::LongRangeWork::potential);
    if (need.has_exclusions) job.excluded = particles.work(work.excluded());
    if (need.wants_virial) job.virials = particles.work(work.virial());
    job.squared_forces = total + 1 + count;
    state_.device.run(job, particles.count());
    count += particles.count();
  }
  state_.reductions.reduce(total + 1, count, abi::Reducer::sum, total);
  const double square = joined_over_ranks(ranks, squares_.read(0, 1), abi::Reducer::sum)[0];
  return std::sqrt(square / static_cast<double>(tree_.count()));
}

void TreeCode::solve(const abi::LongRange& need, const abi::Site& site, const RadialFunction::Sampler& sampler) {
  gather_points(need);
  if (tree_.count() == 0) return;
  const bool is_exact = tree_.count() <= most_summed_exactly;
  if (std::exchange(was_exact_, is_exact) != is_exact) {
    state_.tell(fmt::format("{}: {}", state_.layout.interactions[need.interaction].name,
                            is_exact ? "so few particles are summed exactly" : "a tree with quadrupoles"));
  }
  tree_.build(/*has_nodes=*/!is_exact);
  const RunSummary& whole = tree_.whole();
  const double diagonal[3] = {whole.high[0] - whole.low[0], whole.high[1] - whole.low[1], whole.high[2] - whole.low[2]};
  const double accuracy = state_.long_range.at(need.interaction).accuracy;
  function_.cover(dot3(diagonal, diagonal), sampler, accuracy, site);
  if (is_exact) {
    deliver(need, is_exact);
    return;
  }

  // The samples only suggest how large the forces are. If they have promised too much, all is done again.
  const std::vector<WeightedPoint> exact = sums_of_samples(/*is_exact=*/true);
  const double strength = std::sqrt(whole.squared_weights / static_cast<double>(tree_.count()));
  constexpr int most_attempts = 4;
  double allowed = accuracy * typical_gradient(exact);
  for (int attempt = 1;; ++attempt) {
    const double error = tune(exact, attempt < most_attempts ? allowed : 0);
    allowed = accuracy * deliver(need, is_exact) / strength;
    if (!(error > 0.85 * allowed)) return;
  }
}

}  // namespace pdsl::runtime
