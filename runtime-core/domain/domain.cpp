#include "runtime-core/domain/domain.hpp"

#include <algorithm>

namespace pdsl::runtime {
namespace {

/// Keeps a length finite, even between two particles that have flown off. A NaN counts as far below.
double finite_bound(Word bound) { return lesser(greater(abi::real(bound), -1e300), 1e300); }

}  // namespace

Place Domain::placing(int type) {
  const Particles& particles = state_.particles[type];
  const int dimension = state_.layout.dimension;
  const Points placed{placed_.reserve(dimension * particles.count()), particles.count()};
  return {dimension, state_.device_box.anchored().lattice(), particles.points(abi::anchor_column), placed};
}

Points Domain::place_anchors(int type) {
  const Place job = placing(type);
  state_.device.run(job, state_.particles[type].count());
  return job.to;
}

Extent Domain::extent_of_anchors(const std::vector<int>& types, Extent extent) {
  // Each type leaves its least and greatest coordinate on each axis, so that the host has to wait only once.
  const int bounds_of_type = 2 * extent.axes;
  Word* next = bounds_.reserve(std::ssize(types) * bounds_of_type);
  for (const int type : types) {
    const std::int64_t count = state_.particles[type].count();
    if (count == 0) continue;
    const Points placed = place_anchors(type);
    for (int axis = 0; axis < extent.axes; ++axis) {
      const auto* coordinates = reinterpret_cast<const Word*>(&placed(axis, 0));
      state_.reductions.reduce(coordinates, count, abi::Reducer::min, abi::MachineType::f64, next++);
      state_.reductions.reduce(coordinates, count, abi::Reducer::max, abi::MachineType::f64, next++);
    }
  }

  const abi::Words bounds = bounds_.read(0, next - bounds_.data());
  for (std::int64_t first = 0; first < std::ssize(bounds); first += bounds_of_type) {
    for (int axis = 0; axis < extent.axes; ++axis) {
      const double low = finite_bound(bounds[first + 2 * axis]);
      const double high = finite_bound(bounds[first + 2 * axis + 1]);
      extent.low[axis] = first == 0 ? low : std::min(extent.low[axis], low);
      extent.high[axis] = first == 0 ? high : std::max(extent.high[axis], high);
    }
  }
  return extent;
}

const Index* Domain::bin(const Grid& grid, Points points, std::int64_t count, Size more, Buffer<Index>& starts) {
  return bin_by(Bin{state_.layout.dimension, grid, points, keys_.reserve(count + more.room)}, grid, count, more,
                starts);
}

const Index* Domain::bin_by(const KeyJob& job, const Grid& grid, std::int64_t count, Size more, Buffer<Index>& starts) {
  state_.device.bin({.find_keys = job,
                     .keys = keys_.data(),
                     .count = count,
                     .more = more,
                     .bins = grid.bins(),
                     .order = order_.reserve(count + more.room),
                     .starts = starts.reserve(grid.bins() + 1)});
  return order_.data();
}

Fused<Place, Bin> Domain::keying(int type, const Grid& grid) {
  const Place place = placing(type);
  return {place, {place.dimension, grid, place.to, keys_.reserve(state_.particles[type].count())}};
}

void Domain::permute(int type, const std::vector<abi::QuantityRef>& dead) {
  std::set<abi::Column> left_behind;
  for (const abi::QuantityRef& one : dead) {
    if (one.type == type) left_behind.insert(abi::column_of(one.quantity));
  }
  state_.particles[type].permute(order_.data(), state_.particles[type].count(), left_behind);
  ++state_.versions.order;
}

void Domain::sort(int type, const Grid& grid, const std::vector<abi::QuantityRef>& dead) {
  bin_by(keying(type, grid), grid, state_.particles[type].count(), {}, starts_);
  permute(type, dead);
}

std::int64_t Domain::sort_in_parts(int type, const Grid& grid, const std::vector<abi::QuantityRef>& dead,
                                   const Border* border, std::optional<Large> large) {
  Device& device = state_.device;
  const std::int64_t count = state_.particles[type].count();
  const Fused<Place, Bin> job = keying(type, grid);
  device.run(job, count);
  const auto bins = static_cast<Index>(grid.bins());
  if (border != nullptr) {
    device.run(
        PutBorderLast{border->chart.dimension, border->chart, border->interior, job.first.from, bins, keys_.data()},
        count);
  }
  if (large) {
    const double* sizes = state_.particles[type].components_from(abi::anchor_column, large->component).data;
    device.run(PutLargeLast{sizes, large->size, bins, keys_.data()}, count);
  }
  const std::int64_t keys = (large ? 3 : 2) * grid.bins();
  device.sort(keys_.data(), count, keys, order_.reserve(count), starts_.reserve(keys + 1));
  permute(type, dead);
  return border != nullptr ? starts_.read(grid.bins()) : 0;
}

}  // namespace pdsl::runtime
