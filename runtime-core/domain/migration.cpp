#include "runtime-core/domain/migration.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "runtime-core/abi/helpers.hpp"
#include "runtime-core/domain/decomposition.hpp"
#include "runtime-core/state/shared_groups.hpp"

namespace pdsl::runtime {
namespace {

Items<Word> items_of(const Particles& particles, abi::Column column) {
  return Items<Word>::column(particles.words(column), particles.pitch());
}

}  // namespace

Migration::Migration(State& state, std::vector<int> anchored_types)
    : state_(state),
      anchored_types_(std::move(anchored_types)),
      cuts_(state.device),
      ranks_(state.device),
      slots_(state.device),
      rows_(state.device) {
  for (int type = 0; type < std::ssize(state.particles); ++type) {
    if (state.layout.types[type].position >= 0) placed_types_.push_back(type);
  }
}

void Migration::balance_and_move(const std::vector<abi::QuantityRef>& dead) {
  if (!state_.ranks.are_several()) return;
  std::vector<Leavers> leavers = find_leavers(placed_types_);
  if (!would_be_balanced(leavers)) {
    state_.cuts = bisect(state_.ranks, chart_of(state_.device_box.anchored()), take_sample());
    leavers = find_leavers(placed_types_);
  }
  move(leavers, dead);
}

void Migration::move_anchored() {
  if (state_.ranks.are_several()) move(find_leavers(anchored_types_), {});
}

Points Migration::points_of(int type) const {
  const abi::Column position = abi::column_of(state_.layout.types[type].position);
  return state_.particles[type].points(contains(anchored_types_, type) ? abi::anchor_column : position);
}

/// Gives this rank's region without the layers of the cuts.
Region Migration::sure_region() const {
  Region region = all_of_space();
  for (RankRange range = {0, state_.ranks.count()}; !range.is_one();) {
    const Cut& cut = state_.cuts[range.cut()];
    const bool is_below = state_.ranks.own() < range.middle();
    if (is_below) region.high[cut.edge] = std::min(region.high[cut.edge], cut.low);
    if (!is_below) region.low[cut.edge] = std::max(region.low[cut.edge], cut.high);
    range = range.half(is_below);
  }
  return region;
}

std::vector<Migration::Leavers> Migration::find_leavers(const std::vector<int>& types) {
  const Chart chart = chart_of(state_.device_box.anchored());
  const Cut* cuts = cuts_.assign(state_.cuts);
  std::vector<Leavers> all;
  for (const int type : types) {
    const Particles& particles = state_.particles[type];
    const Compaction::Picked doubtful = state_.compaction.pick(
        MarkOutside{chart.dimension, chart, sure_region(), points_of(type), nullptr}, particles.count());
    const FindRanks job{.chart = chart,
                        .cuts = cuts,
                        .rank_count = state_.ranks.count(),
                        .points = points_of(type),
                        .ids = particles.words(abi::id_column),
                        .slots = doubtful.elements,
                        .ranks = ranks_.reserve(doubtful.count)};
    state_.device.run(job, doubtful.count);
    std::vector<Index> slots(doubtful.count);
    state_.device.transfer(slots.data(), doubtful.elements, doubtful.count * sizeof(Index));
    const std::vector<Index> ranks = ranks_.read(0, doubtful.count);

    Leavers& leavers = all.emplace_back(Leavers{type});
    for (std::size_t at = 0; at < slots.size(); ++at) {
      if (std::cmp_equal(ranks[at], state_.ranks.own())) continue;
      leavers.slots.push_back(slots[at]);
      leavers.ranks.push_back(ranks[at]);
    }
  }
  return all;
}

/// The busiest rank sets the pace. New cuts cost about as much as a build, so a small excess is let be.
bool Migration::would_be_balanced(const std::vector<Leavers>& all) {
  constexpr double tolerated_excess = 0.04;
  std::vector<std::int64_t> counts(state_.ranks.count());
  for (const Leavers& leavers : all) {
    counts[state_.ranks.own()] += state_.particles[leavers.type].count() - std::ssize(leavers.ranks);
    for (const Index rank : leavers.ranks) ++counts[rank];
  }
  state_.ranks.sum(counts);
  const double mean = std::accumulate(counts.begin(), counts.end(), 0.0) / state_.ranks.count();
  return static_cast<double>(std::ranges::max(counts)) <= (1 + tolerated_excess) * mean + 1;
}

/// Takes particles at random, since their slots may follow the planes of a lattice.
Sample Migration::take_sample() {
  constexpr std::int64_t for_each_rank = 1 << 16;  // The counts then come out right to about half a percent.
  std::int64_t total = 0;
  for (const int type : placed_types_) total += state_.total_count(type);
  const std::int64_t stride = total / (for_each_rank * state_.ranks.count()) + 1;

  const Chart chart = chart_of(state_.device_box.anchored());
  const int dimension = chart.dimension;
  Sample sample;
  for (const int type : placed_types_) {
    const Particles& particles = state_.particles[type];
    std::vector<Index> slots;
    for (std::int64_t first = 0; first < particles.count(); first += stride) {
      const auto slot = first + static_cast<std::int64_t>(scrambled(first) % stride);
      if (slot < particles.count()) slots.push_back(static_cast<Index>(slot));
    }
    const std::int64_t count = std::ssize(slots);
    const Index* chosen = slots_.assign(slots);
    const auto read = [&](const Word* column, int components) {
      state_.device.run(GatherRows{column, particles.pitch(), components, chosen, rows_.reserve(count * components)},
                        count);
      return rows_.read(0, count * components);
    };
    append(sample.ids, read(particles.words(abi::id_column), 1));
    abi::Words points = read(reinterpret_cast<Word*>(points_of(type).data), dimension);
    for (std::int64_t at = 0; at < count * dimension; ++at) {
      // This keeps all differences finite, even for a particle that has flown off.
      constexpr double farthest = 1e300;
      const Points point{reinterpret_cast<double*>(&points[at - at % dimension]), 1};
      const double coordinate = chart.along(static_cast<int>(at % dimension), point, 0);
      sample.coordinates.push_back(lesser(greater(coordinate, -farthest), farthest));
    }
  }
  return sample;
}

void Migration::move(const std::vector<Leavers>& all, const std::vector<abi::QuantityRef>& dead) {
  std::vector<Move> moves;
  for (const Leavers& leavers : all) {
    if (state_.total_count(leavers.type) == 0) continue;
    const Luggage luggage = luggage_of(leavers.type, dead);
    std::vector<abi::Words> to_each(state_.ranks.count());
    {
      const abi::Words rows = take_out(leavers, luggage);
      auto row = rows.begin();
      for (const Index rank : leavers.ranks) {
        moves.push_back({abi::integer(*row), static_cast<int>(rank)});
        to_each[rank].insert(to_each[rank].end(), row, row + luggage.width);
        row += luggage.width;
      }
    }
    put_in(leavers.type, luggage, concatenated(state_.ranks.swap_words(std::move(to_each))));
  }
  ++state_.versions.order;
  follow_moves(state_, std::move(moves));

  // At the start nearly all particles move, and that much room is seldom needed again.
  constexpr std::int64_t most_words_kept = 1 << 20;
  if (rows_.room() > most_words_kept) rows_ = Buffer<Word>(state_.device);
}

Migration::Luggage Migration::luggage_of(int type, const std::vector<abi::QuantityRef>& dead) const {
  const Particles& particles = state_.particles[type];
  Luggage luggage{{abi::id_column}};
  for (const abi::Column column : particles.columns()) {
    const bool is_needed = column.is_quantity() ? !contains(dead, abi::QuantityRef{type, column.quantity})
                                                : column == abi::anchor_column || column == abi::carried_column;
    if (is_needed) luggage.columns.push_back(column);
  }
  for (const abi::Column column : luggage.columns) luggage.width += particles.components(column);
  return luggage;
}

/// The last particles that stay take the slots that get free.
abi::Words Migration::take_out(const Leavers& leavers, const Luggage& luggage) {
  Particles& particles = state_.particles[leavers.type];
  const std::int64_t count = std::ssize(leavers.slots);
  if (count == 0) return {};
  const std::int64_t staying = particles.count() - count;
  const auto past_holes = std::ranges::lower_bound(leavers.slots, staying);
  std::vector<Index> slots = leavers.slots;
  for (auto slot = static_cast<Index>(staying); slot < particles.count(); ++slot) {
    if (!std::binary_search(past_holes, leavers.slots.end(), slot)) slots.push_back(slot);
  }
  const Index* leaving = slots_.assign(slots);
  const Index* fillers = leaving + count;

  Word* next = rows_.reserve(count * luggage.width);
  for (const abi::Column column : luggage.columns) {
    const int components = particles.components(column);
    if (!particles.is_uniform(column)) {
      const Items<Word> items = items_of(particles, column);
      state_.device.run(CopyItems<Word>{components, items.only(leaving), Items<Word>::rows(next, luggage.width)},
                        count);
      state_.device.run(CopyItems<Word>{components, items.only(fillers), items.only(leaving)},
                        std::ssize(slots) - count);
    }
    next += components;
  }

  abi::Words rows = rows_.read(0, count * luggage.width);
  std::int64_t first_word = 0;
  for (const abi::Column column : luggage.columns) {
    const int components = particles.components(column);
    const abi::Words value = particles.is_uniform(column) ? particles.read(column, components, 0, 1) : abi::Words();
    for (std::int64_t row = 0; row < count && !value.empty(); ++row) {
      std::ranges::copy(value, &rows[row * luggage.width + first_word]);
    }
    first_word += components;
  }
  particles.truncate(staying);
  return rows;
}

void Migration::put_in(int type, const Luggage& luggage, const abi::Words& rows) {
  if (rows.empty()) return;
  Particles& particles = state_.particles[type];
  const std::int64_t first = particles.count();
  const std::int64_t count = std::ssize(rows) / luggage.width;
  particles.append(keys_of(rows, luggage.width));

  Word* on_device = rows_.assign(rows);
  std::int64_t first_word = 0;
  for (const abi::Column column : luggage.columns) {
    const int components = particles.components(column);
    if (particles.is_uniform(column)) {
      // The column stays so only if the newcomers have its value.
      abi::Words values;
      for (std::int64_t row = 0; row < count; ++row) {
        std::copy_n(&rows[row * luggage.width + first_word], components, std::back_inserter(values));
      }
      particles.write(column, values, first);
    } else {
      const Items<Word> from = Items<Word>::rows(on_device + first_word, luggage.width);
      state_.device.run(CopyItems<Word>{components, from, items_of(particles, column).from(first)}, count);
    }
    first_word += components;
  }
}

}  // namespace pdsl::runtime
