#pragma once
// How a CPU kernel goes through particles. A lane is a particle, and a slice is one vector of them.

#include <omp.h>

#include "runtime-cpu/prelude/target.hpp"
#include "runtime-cpu/prelude/work.hpp"
// This comes last, since it needs the values of the target.
#include "runtime-core/prelude/operations.hpp"

namespace pdsl::kernel {

/// What a slice does before, in and after a loop is one long chain of operations. So this many slices go through one
/// such phase before any starts the next, and the processor overlaps them.
constexpr std::int64_t batch_size = 32 / width;

/// A kernel has more streams than the hardware follows well, and the hardware's prefetch stops at each page. So a
/// kernel asks for each stream itself, a batch ahead.
constexpr std::int64_t slots_ahead = 32;
constexpr int for_reading = 0;
constexpr int for_writing = 1;

/// Prefetches as many records as a slice has particles: into the first cache for writing, and else into the second.
template <int purpose, class Field>
PDSL_INLINE void prefetch_records(const Field* records) {
  PDSL_UNROLL
  for (int at = 0; at < width * abi::plane_width; at += 64 / sizeof(Field)) {
    __builtin_prefetch(records + at, purpose, 2 + purpose);
  }
}

PDSL_INLINE Work slices_of(const abi::Launch& launch, Work::LoadBalance& balance) {
  return {(launch.count + width - 1) / width, launch.team, 4 * batch_size, balance};
}

/// One thread's way through the slices, a batch at a time. It reports what they found when it ends, since a call on the
/// way would spill the kernel's registers.
class Walk {
 public:
  PDSL_INLINE Walk(Work& work, const abi::Launch& given) : launch(given), worker_(work, thread) {}
  Walk(const Walk&) = delete;
  Walk& operator=(const Walk&) = delete;
  PDSL_INLINE ~Walk() {
    if (past_half_skin == 0 && fault == abi::never) return;
    __atomic_store_n(&launch.control->halt, launch.ticket, __ATOMIC_RELAXED);
    std::uint64_t least = __atomic_load_n(&launch.control->fault, __ATOMIC_RELAXED);
    while (fault < least && !__atomic_compare_exchange_n(&launch.control->fault, &least, fault, true, __ATOMIC_RELAXED,
                                                         __ATOMIC_RELAXED)) {
    }
    if (fault >= least || bad_index == 0) return;
    abi::Control::Note& note = launch.control->notes[(fault >> abi::site_bits) % abi::Control::note_count];
    __atomic_store_n(&note.index, bad_index, __ATOMIC_RELAXED);
    __atomic_store_n(&note.seal, ~fault ^ bad_index, __ATOMIC_RELAXED);
  }

  PDSL_INLINE bool next() {
    if (chunk_.first == chunk_.end) chunk_ = worker_.take();
    batch = {chunk_.first, chunk_.first + batch_size < chunk_.end ? chunk_.first + batch_size : chunk_.end};
    chunk_.first = batch.end;
    return batch.first < batch.end;
  }

  /// A thread's first particles have neighbours just before them in the pack, which another core has written. This
  /// fetches those in one go. The very first particles have theirs at the end of the pack, among the ghosts.
  template <class Field>
  PDSL_INLINE void prefetch_behind(const abi::RecordsToRead& pack, int plane,
                                   const abi::NeighborList& neighbors) const {
    constexpr std::int64_t in_line = 64 / (abi::plane_width * sizeof(Field));
    constexpr std::int64_t fits_in_cache = 2048 * in_line;  // So many records are 128 KiB, a part of the second cache.
    if (batch.first != start_ || launch.team == 1 || neighbors.spread > fits_in_cache) return;
    const std::int64_t own = start_ * width + neighbors.own_first;
    const std::int64_t end = own > 0 ? own : pack.pitch / abi::plane_width;
    // A layer of ghosts is wider than one of particles, since it has ghosts round its own edge.
    const std::int64_t length = own > 0 ? neighbors.spread : neighbors.spread * 3 / 2;
    for (std::int64_t at = end > length ? end - length : 0; at < end; at += in_line) {
      // This is a load, since most of so many prefetches would be dropped.
      static_cast<void>(reinterpret_cast<const volatile Field*>(pack.data)[plane * pack.pitch + at * abi::plane_width]);
    }
  }

  const abi::Launch& launch;
  const int thread = omp_get_thread_num();
  Work::Range batch;
  std::uint64_t fault = abi::never;  ///< This is as in abi::Control.
  std::int64_t bad_index = 0;        ///< This belongs to that fault, if it has one.
  unsigned past_half_skin = 0;       ///< This is not 0 once a particle has made more than the allowed move.

 private:
  Work::Worker worker_;
  std::int64_t start_ = worker_.start();
  Work::Range chunk_;  ///< This is what is left of the chunk at hand.
};

/// Adds a record to a list for each of some lanes.
template <int size>
PDSL_COLD void add_requests(abi::Control& control, const abi::RequestList& list, unsigned lanes,
                            const Vector<size>& words) {
  if (lanes == 0) return;
  __atomic_store_n(&control.has_requests, 1, __ATOMIC_RELAXED);
  double* record = list.records + size * __atomic_fetch_add(list.count, __builtin_popcount(lanes), __ATOMIC_RELAXED);
  for (; lanes != 0; lanes &= lanes - 1) {
    for (const Real& word : words.part) *record++ = word[__builtin_ctz(lanes)];
  }
}

/// The slice at hand, of a batch.
class Self {
 public:
  PDSL_INLINE explicit Self(Walk& walk) : walk_(walk) {}

  PDSL_INLINE bool more() const { return slice_ < walk_.batch.end; }
  PDSL_INLINE void next() { first_ = ++slice_ * width; }

  PDSL_INLINE std::int64_t slice() const { return slice_; }
  PDSL_INLINE int thread() const { return walk_.thread; }
  PDSL_INLINE Int slots() const { return lane_numbers() + first_; }

  // Columns are padded to whole slices, so the lanes past the last particle compute rubbish and harm nothing.
  PDSL_INLINE Real load(const abi::ColumnArray& column, int component) const {
    __builtin_prefetch(at(column, component, first_) + slots_ahead / width);
    return load_again(column, component);
  }
  PDSL_INLINE Real load_again(const abi::ColumnArray& column, int component) const {
    return *at(column, component, first_);
  }
  PDSL_INLINE Real load_constant(const abi::ColumnArray& column, int component) const {
    return *at(column, component, first_ & column.slot_mask);
  }
  PDSL_INLINE void store(const abi::ColumnArray& column, int component, Real value) const {
    *at(column, component, first_) = value;
  }
  PDSL_INLINE void store_once(double* slots, int slot, Real value) const { slots[slot] = value[0]; }

  PDSL_INLINE void publish(const abi::RecordsToWrite& pack, int plane, const Plane& fields) const {
    publish_as<double>(pack, plane, fields);
  }
  template <class Field, class Fields>
  PDSL_INLINE void publish_as(const abi::RecordsToWrite& pack, int plane, const Fields& fields) const {
    Field* records =
        reinterpret_cast<Field*>(pack.data) + plane * pack.pitch + (pack.own_first + first_) * abi::plane_width;
    prefetch_records<for_writing>(records + slots_ahead * abi::plane_width);
    if (__builtin_expect(slice_ < walk_.launch.count / width, 1)) return store_plane(records, fields);
    Field staged[abi::plane_width * width];
    store_plane(staged, fields);
    // Without `volatile` the compiler would call memcpy, and spill the kernel's registers.
    volatile Field* to = records;
    for (std::int64_t at = 0; at < (walk_.launch.count - first_) * abi::plane_width; ++at) to[at] = staged[at];
  }

  /// Asks for the records that the slices to come will be the first to read. The hardware sees no pattern in them.
  template <class Field>
  PDSL_INLINE void prefetch_ahead(const abi::RecordsToRead& pack, int plane, const abi::NeighborList& neighbors) const {
    const std::int64_t farthest = first_ + neighbors.own_first + neighbors.spread;
    prefetch_records<for_reading>(reinterpret_cast<const Field*>(pack.data) + plane * pack.pitch +
                                  farthest * abi::plane_width);
  }

  PDSL_INLINE void fault_if(Mask fails, Mask guard, int site, Int index = integer(0)) const {
    if (__builtin_expect(!any(fails), 1)) return;
    const unsigned lanes = lane_bits(fails & guard) & live_lanes();
    if (lanes == 0) return;
    const std::uint64_t fault = (first_ + __builtin_ctz(lanes)) << abi::site_bits | site;
    if (fault >= walk_.fault) return;
    walk_.fault = fault;
    walk_.bad_index = index[__builtin_ctz(lanes)];
  }
  PDSL_INLINE void fault_in_loop_if(Mask fails, int site, Int index = integer(0)) const {
    fault_if(fails, truth(true), site, index);
  }
  PDSL_INLINE void mark_past_half_skin(Mask is_past) const {
    walk_.launch.past_half_skin[slice_] = lane_bits(is_past);
    walk_.past_half_skin |= lane_bits(is_past) & live_lanes();
  }

  template <int size>
  PDSL_INLINE void request(const abi::RequestList& list, Mask is_wanted, const Vector<size>& words) const {
    if (__builtin_expect(!any(is_wanted), 1)) return;
    add_requests(*walk_.launch.control, list, lane_bits(is_wanted) & live_lanes(), Vector<size>(words));
  }
  template <int size>
  PDSL_INLINE void request_in_loop(const abi::RequestList& list, Mask is_wanted, const Vector<size>& words) const {
    request(list, is_wanted, words);
  }

  /// A lane that does not count adds to a spare word of its own, which costs less than a branch.
  PDSL_INLINE void tally(const abi::Tallies& tallies, Mask counts, Int bin, Int amount) const {
    std::uint64_t* bins = tallies.bins + walk_.thread * tallies.pitch;
    const Int places = select(counts & (slots() < integer(walk_.launch.count)), bin, ~lane_numbers());
    PDSL_UNROLL
    for (int lane = 0; lane < width; ++lane) bins[places[lane]] += amount[lane];
  }
  PDSL_INLINE void tally_in_loop(const abi::Tallies& tallies, Mask counts, Int bin, Int amount) const {
    tally(tallies, counts, bin, amount);
  }

 private:
  static PDSL_INLINE Real* at(const abi::ColumnArray& column, int component, std::int64_t slot) {
    return reinterpret_cast<Real*>(column.data + component * column.pitch + slot);
  }

  /// Gives a bit for each lane that has a particle.
  PDSL_INLINE unsigned live_lanes() const {
    const std::int64_t count = walk_.launch.count;
    return slice_ == count / width ? (1U << count % width) - 1 : ~0U;
  }

  Walk& walk_;
  std::int64_t slice_ = walk_.batch.first;
  std::int64_t first_ = slice_ * width;
};

#define EACH_SLICE for (Self self(walk); self.more(); self.next())
#define HELD held[self.slice() - walk.batch.first]

/// Gives the same slot to every lane, bit for bit.
PDSL_INLINE Real slot(const double* slots, int index) {
  return as_real(bits(__builtin_bit_cast(std::uint64_t, slots[index])));
}

}  // namespace pdsl::kernel
