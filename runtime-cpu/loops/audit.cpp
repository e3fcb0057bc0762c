// Looks for a pair that a list lacks. One of its members has moved more than half the skin, and at least as far as the
// other. So it is enough to look ahead of each such stray, among the records that were out of its reach.
//
// Little of what this reads is in the cache. It takes many strays through each stage at once, so that they wait
// together.

#include "runtime-cpu/loops/floats.hpp"
#include "runtime-cpu/loops/loops.hpp"

namespace pdsl::runtime::PDSL_INSTRUCTIONS {
namespace {

PDSL_ELEMENT Floats root(Floats x) {
  for (int lane = 0; lane < lanes; ++lane) x[lane] = __builtin_sqrtf(x[lane]);
  return x;
}

/// Lengths are those of the BinnedPositions, in which the reach is 1.
class Auditor {
 public:
  Auditor(const Audit& audit, const BinnedPositions& binned)
      : audit_(audit),
        search_(audit.search),
        binned_(binned),
        margin_(static_cast<float>(2 * float_error(search_) * inverse_reach_)),
        cutoff_(static_cast<float>(audit.cutoff * inverse_reach_) + margin_) {}

  void add(std::int64_t slot) {
    for (int axis = 0; axis < lesser(search_.dimension, axes); ++axis) {
      positions_[axis][count_] = audit_.own.positions(axis, slot);
      anchors_[axis][count_] = audit_.own.anchors(axis, slot);
    }
    if (++count_ == lanes) finish();
  }

  /// Looks ahead of the strays that have been added.
  void finish() {
    locate();
    is_whole_ = is_whole_ && find_runs();
    for (int run = 0; is_whole_ && run < run_count_; ++run) is_whole_ = !has_a_partner(runs_[run]);
    count_ = run_count_ = 0;
  }

  bool is_whole() const { return is_whole_; }

 private:
  /// The records of one column that may have come close to a stray.
  struct Run {
    Index first;
    Index end;
    int stray;
  };
  using Doubles = double[axes][lanes];

  /// Takes the image of each stray that is in the primary cell now.
  void locate() {
    const Lattice& lattice = audit_.lattice;
    Doubles cells = {};
    for (int edge = 0; edge < axes; ++edge) {
      for (int lane = 0; lane < lanes; ++lane) {
        cells[edge][lane] = floor(lattice.cells_along(edge, {positions_[0], lanes}, lane, axes));
      }
    }
    for (int axis = 0; axis < lesser(search_.dimension, axes); ++axis) {
      for (int lane = 0; lane < lanes; ++lane) {
        double shift = search_.grid.low[axis];
        for (int edge = 0; edge < axes; ++edge) shift += cells[edge][lane] * lattice.basis[edge][axis];
        now_[axis][lane] = static_cast<float>((positions_[axis][lane] - shift) * inverse_reach_);
        moves_[axis][lane] = static_cast<float>((positions_[axis][lane] - anchors_[axis][lane]) * inverse_reach_);
      }
    }
  }

  /// A partner's anchor is within `radii_` of the stray, and outside the ball that was listed. That leaves a cap in
  /// front, which a smaller ball holds. Fails if a stray has gone so far that ghosts may be lacking.
  bool find_runs() {
    const Floats move = root(moves_[0] * moves_[0] + moves_[1] * moves_[1] + moves_[2] * moves_[2]) + margin_;
    radii_ = cutoff_ + move;
    const Floats to_rim = (listed_squared_ - radii_ * radii_ - move * move) / (2 * move);
    const Floats ahead = lesser(greater(to_rim, Floats{}), radii_);
    const Floats size = root(radii_ * radii_ - ahead * ahead) + ahead * margin_ / move + margin_;
    for (int stray = 0; stray < count_; ++stray) {
      if (!(radii_[stray] < 1)) return false;
      BinRange bins[axes];
#pragma GCC unroll 3
      for (int axis = 0; axis < axes; ++axis) {
        const Floats centre = now_[axis] + moves_[axis] * (ahead / move);
        bins[axis] = bins_near(search_, axis, centre[stray], lesser(size[stray], 1.0F));
      }
      for (std::int64_t z = bins[2].first; z <= bins[2].last; ++z) {
        for (std::int64_t y = bins[1].first; y <= bins[1].last; ++y) {
          const Index* starts = search_.starts + (z * search_.grid.size[1] + y) * search_.grid.size[0];
          const Run& run = runs_[run_count_++] = {starts[bins[0].first], starts[bins[0].last + 1], stray};
          for (const float* coordinates : binned_.coordinates) __builtin_prefetch(coordinates + run.first);
        }
      }
    }
    return true;
  }

  PDSL_ELEMENT bool has_a_partner(Run run) const {
    do {
      Floats from_now = {};
      Floats from_anchor = {};
#pragma GCC unroll 3
      for (int axis = 0; axis < axes; ++axis) {
        const Floats apart = load<Floats>(binned_.coordinates[axis] + run.first) - now_[axis][run.stray];
        from_now = fma(apart, apart, from_now);
        from_anchor = fma(apart + moves_[axis][run.stray], apart + moves_[axis][run.stray], from_anchor);
      }
      const Chosen present = below(lane_numbers, spread(static_cast<std::int32_t>(run.end - run.first)));
      const Chosen near = and_below(present, from_now, spread(radii_[run.stray] * radii_[run.stray]));
      unsigned suspects = and_below(near, spread(listed_squared_), from_anchor);
      for (; suspects != 0; suspects &= suspects - 1) {
        if (is_inside_cutoff(run.stray, run.first + __builtin_ctz(suspects))) return true;
      }
      run.first += lanes;
    } while (run.first < run.end);
    return false;
  }

  bool is_inside_cutoff(int stray, Index at) const {
    const Index record = static_cast<Index>(binned_.entries[at]) / entry_scale;
    std::int64_t slot = record < search_.real_count ? record : search_.ghosts[record - search_.real_count].source;
    const Motion* type = audit_.others;
    for (; slot >= type->count; ++type) slot -= type->count;
    float square = 0;
    for (int axis = 0; axis < lesser(search_.dimension, axes); ++axis) {
      const double moved = (type->positions(axis, slot) - type->anchors(axis, slot)) * inverse_reach_;
      const float apart = binned_.coordinates[axis][at] + static_cast<float>(moved) - now_[axis][stray];
      square += apart * apart;
    }
    return square < cutoff_ * cutoff_;
  }

  const Audit& audit_;
  const Neighbors& search_;
  const BinnedPositions binned_;
  const double inverse_reach_ = 1 / search_.reach;
  const float margin_;  ///< For rounding, always on the side of finding a pair.
  const float cutoff_;
  const float listed_squared_ = (1 - margin_) * (1 - margin_);

  bool is_whole_ = true;
  int count_ = 0;
  Doubles positions_ = {};
  Doubles anchors_ = {};
  Floats now_[axes] = {};
  Floats moves_[axes] = {};
  Floats radii_ = {};
  /// No column is narrower than the reach, so a ball meets three a side, or by rounding four.
  Run runs_[lanes * 4 * 4] = {};
  int run_count_ = 0;
};

}  // namespace

bool misses_no_pair(const Audit& audit, const BinnedPositions& binned, int team) {
  constexpr int slices_in_word = 8;
  const std::int64_t words = (audit.own.count - 1) / (slices_in_word * slice_width) + 1;
  bool is_whole = true;
#pragma omp parallel num_threads(team) if (team > 1)
  {
    Auditor auditor(audit, binned);
#pragma omp for schedule(static) nowait
    for (std::int64_t word = 0; word < words; ++word) {
      auto strays = load<std::uint64_t>(audit.past_half_skin + word * slices_in_word);
      for (; strays != 0 && __atomic_load_n(&is_whole, __ATOMIC_RELAXED); strays &= strays - 1) {
        const int bit = __builtin_ctzll(strays);
        const std::int64_t slot = (word * slices_in_word + bit / 8) * slice_width + bit % 8;
        if (slot < audit.own.count) auditor.add(slot);
        if (!auditor.is_whole()) __atomic_store_n(&is_whole, false, __ATOMIC_RELAXED);
      }
    }
    auditor.finish();
    if (!auditor.is_whole()) __atomic_store_n(&is_whole, false, __ATOMIC_RELAXED);
  }
  return is_whole;
}

}  // namespace pdsl::runtime::PDSL_INSTRUCTIONS
