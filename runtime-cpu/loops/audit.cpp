// Looks for a pair that a list lacks. One of its members is past half the skin, and has moved at least as far as the
// other. So it is enough to look ahead of each such runner, among the records that were out of its reach.
//
// Little of what this reads is in the cache. It takes many runners through each stage at once, so that they wait
// together.

#include "runtime-cpu/loops/floats.hpp"
#include "runtime-cpu/loops/loops.hpp"

namespace pdsl::runtime::PDSL_INSTRUCTIONS {
namespace {

/// Lengths are those of the BinnedPositions, in which the reach is 1. On a folded grid a far record may pass for a
/// partner, which costs a build and no more.
template <bool is_folded>
class Auditor {
 public:
  Auditor(const Audit& audit, const BinnedPositions& binned)
      : audit_(audit),
        search_(audit.search),
        binned_(binned),
        margin_(static_cast<float>(2 * float_error(search_) * inverse_reach_)),
        cutoff_(static_cast<float>(audit.cutoff / least_stretch() * inverse_reach_) + margin_) {}

  void add_runner(std::int64_t slot) {
    for (int axis = 0; axis < lesser(search_.dimension, axes); ++axis) {
      positions_[axis][count_] = position(audit_.own, axis, slot);
      anchors_[axis][count_] = audit_.own.anchors(axis, slot);
      if (is_folded && is_too_far_to_fold(search_, positions_[axis][count_])) is_whole_ = false;
    }
    if (++count_ == lanes) finish();
  }

  /// Looks ahead of the runners that have been added.
  void finish() {
    locate();
    is_whole_ = is_whole_ && find_candidates();
    for (int at = 0; is_whole_ && at < candidates_count_; ++at) is_whole_ = !has_a_partner(candidates_[at]);
    count_ = 0;
    candidates_count_ = 0;
  }

  bool is_whole() const { return is_whole_; }

 private:
  /// The records of one column of bins that may have come close to a runner.
  struct Candidates {
    Index first;
    Index end;
    int runner;
  };

  bool is_strained() const { return audit_.box != nullptr && audit_.box->strain.is_there != 0; }
  double least_stretch() const { return is_strained() ? audit_.box->strain.least_stretch : 1; }

  /// The audit works in the box of the anchors.
  PDSL_ELEMENT double position(const Motion& type, int axis, std::int64_t slot) const {
    if (!is_strained()) return type.positions(axis, slot);
    const abi::Strain& strain = audit_.box->strain;
    double coordinate = strain.origin[axis];
    for (int other = 0; other < search_.dimension; ++other) {
      coordinate += strain.undo[axis][other] * (type.positions(other, slot) - audit_.box->origin[other]);
    }
    return coordinate;
  }

  /// Takes the image of each runner that is in the primary cell now. Along an edge that is cut, its anchor decides.
  void locate() {
    const Lattice& lattice = audit_.lattice;
    double cells[axes][lanes] = {};
    for (int edge = 0; edge < axes; ++edge) {
      const Points points{(audit_.cut_edges >> edge & 1) != 0 ? anchors_[0] : positions_[0], lanes};
      for (int lane = 0; lane < lanes; ++lane) {
        cells[edge][lane] = floor(lattice.cells_along(edge, points, lane, axes));
      }
    }
    for (int axis = 0; axis < lesser(search_.dimension, axes); ++axis) {
      for (int lane = 0; lane < lanes; ++lane) {
        double shift = search_.grid.low[axis];
        for (int edge = 0; edge < axes; ++edge) shift += cells[edge][lane] * lattice.basis[edge][axis];
        now_[axis][lane] = static_cast<float>((positions_[axis][lane] - shift) * inverse_reach_);
        if (is_folded) {
          now_[axis][lane] = folded_coordinate(search_, axis, positions_[axis][lane] - shift + search_.grid.low[axis]);
        }
        moves_[axis][lane] = static_cast<float>((positions_[axis][lane] - anchors_[axis][lane]) * inverse_reach_);
      }
    }
  }

  /// A partner's anchor is within `radii_` of the runner, and outside the ball that was listed. That leaves a cap in
  /// front of the runner. This finds the centre and the radius of a ball that holds the cap.
  void bound_caps(float (&centres)[axes][lanes], float (&sizes)[lanes]) {
    const Floats margin = spread(margin_);
    const Floats moves[axes] = {load(moves_[0]), load(moves_[1]), load(moves_[2])};
    const Floats move = hn::Sqrt(moves[0] * moves[0] + moves[1] * moves[1] + moves[2] * moves[2]) + margin;
    const Floats radius = spread(cutoff_) + move;
    const Floats to_rim = (spread(listed_squared_) - radius * radius - move * move) / (move + move);
    const Floats ahead = hn::Min(hn::Max(to_rim, spread(0.0F)), radius);
    store(radii_, radius);
    store(sizes, hn::Sqrt(radius * radius - ahead * ahead) + ahead * margin / move + margin);
    for (int axis = 0; axis < axes; ++axis) store(centres[axis], load(now_[axis]) + moves[axis] * (ahead / move));
  }

  /// Fails if a runner has gone so far that ghosts may be lacking.
  bool find_candidates() {
    float centres[axes][lanes];
    float sizes[lanes];
    bound_caps(centres, sizes);
    for (int runner = 0; runner < count_; ++runner) {
      if (!(radii_[runner] < 1)) return false;
      BinRange bins[axes];
#pragma GCC unroll 3
      for (int axis = 0; axis < axes; ++axis) {
        bins[axis] = bins_near<is_folded>(search_, axis, centres[axis][runner], lesser(sizes[runner], 1.0F));
      }
      for_each_run<is_folded>(
          search_, bins, [&](Index first, Index end) __attribute__((always_inline)) {
            candidates_[candidates_count_++] = {first, end, runner};
            for (const float* coordinates : binned_.coordinates) __builtin_prefetch(coordinates + first);
            return true;
          });
    }
    return true;
  }

  PDSL_ELEMENT bool has_a_partner(Candidates some) const {
    const int runner = some.runner;
    do {
      Floats from_now = spread(0.0F);
      Floats from_anchor = spread(0.0F);
#pragma GCC unroll 3
      for (int axis = 0; axis < axes; ++axis) {
        Floats apart = load(binned_.coordinates[axis] + some.first) - spread(now_[axis][runner]);
        if (is_folded) apart = within_period(apart, periods_[axis]);
        const Floats apart_then = apart + spread(moves_[axis][runner]);
        from_now = hn::MulAdd(apart, apart, from_now);
        from_anchor = hn::MulAdd(apart_then, apart_then, from_anchor);
      }
      const Chosen present = first_lanes(static_cast<std::int32_t>(some.end - some.first));
      const Chosen is_near = hn::And(present, from_now < spread(radii_[runner] * radii_[runner]));
      const Chosen is_suspect = hn::And(is_near, spread(listed_squared_) < from_anchor);
      for (unsigned suspects = bits_of(of_floats, is_suspect); suspects != 0; suspects &= suspects - 1) {
        if (is_inside_cutoff(runner, some.first + __builtin_ctz(suspects))) return true;
      }
      some.first += lanes;
    } while (some.first < some.end);
    return false;
  }

  bool is_inside_cutoff(int runner, Index at) const {
    const Index record = static_cast<Index>(binned_.entries[at]) / entry_scale;
    std::int64_t slot = record < search_.real_count ? record : search_.ghosts[record - search_.real_count].source;
    const Motion* type = audit_.others;
    for (; slot >= type->count; ++type) slot -= type->count;
    float square = 0;
    for (int axis = 0; axis < lesser(search_.dimension, axes); ++axis) {
      const double moved = (position(*type, axis, slot) - type->anchors(axis, slot)) * inverse_reach_;
      float apart = binned_.coordinates[axis][at] + static_cast<float>(moved) - now_[axis][runner];
      if (is_folded) apart = hn::GetLane(within_period(spread(apart), periods_[axis]));
      square += apart * apart;
    }
    return square < cutoff_ * cutoff_;
  }

  const Audit& audit_;
  const Neighbors& search_;
  const BinnedPositions binned_;
  const double inverse_reach_ = 1 / search_.reach;
  const float margin_;  ///< This allows for rounding, always on the side of finding a pair.
  const float cutoff_;
  const float listed_squared_ = (1 - margin_) * (1 - margin_);
  const float periods_[axes] = {period_of(search_, 0), period_of(search_, 1), period_of(search_, 2)};

  bool is_whole_ = true;
  int count_ = 0;  ///< So many runners have been added, each in a lane of the arrays below.
  double positions_[axes][lanes] = {};
  double anchors_[axes][lanes] = {};
  float now_[axes][lanes] = {};
  float moves_[axes][lanes] = {};
  float radii_[lanes] = {};
  /// No column is narrower than the reach, so a ball meets three a side, or by rounding four. A seam cuts each in two.
  Candidates candidates_[lanes * 4 * 4 * (is_folded ? 2 : 1)] = {};
  int candidates_count_ = 0;
};

template <bool is_folded>
bool audit_all(const Audit& audit, const BinnedPositions& binned, int team) {
  // Each slice has a byte of marks, and few are set. So they are read a word at a time.
  constexpr int slices_in_word = 8;
  const std::int64_t words = (audit.own.count - 1) / (slices_in_word * slice_width) + 1;
  bool is_whole = true;
#pragma omp parallel num_threads(team) if (team > 1)
  {
    Auditor<is_folded> auditor(audit, binned);
#pragma omp for schedule(static) nowait
    for (std::int64_t word = 0; word < words; ++word) {
      std::uint64_t marks = 0;
      __builtin_memcpy(&marks, audit.past_half_skin + word * slices_in_word, sizeof marks);
      for (; marks != 0 && __atomic_load_n(&is_whole, __ATOMIC_RELAXED); marks &= marks - 1) {
        const int bit = __builtin_ctzll(marks);
        const std::int64_t slot = (word * slices_in_word + bit / 8) * slice_width + bit % 8;
        if (slot < audit.own.count) auditor.add_runner(slot);
        if (!auditor.is_whole()) __atomic_store_n(&is_whole, false, __ATOMIC_RELAXED);
      }
    }
    auditor.finish();
    if (!auditor.is_whole()) __atomic_store_n(&is_whole, false, __ATOMIC_RELAXED);
  }
  return is_whole;
}

}  // namespace

bool misses_no_pair(const Audit& audit, const BinnedPositions& binned, int team) {
  const bool is_strained_too_far = audit.box != nullptr && audit.box->allowed_move_squared < 0;
  if (is_strained_too_far) return false;
  return audit.search.grid.is_folded() ? audit_all<true>(audit, binned, team) : audit_all<false>(audit, binned, team);
}

}  // namespace pdsl::runtime::PDSL_INSTRUCTIONS
