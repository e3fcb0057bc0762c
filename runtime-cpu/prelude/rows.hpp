#pragma once
// How a CPU kernel goes through lists. In a row, each lane has one neighbour or one group of its own particle.

#include "runtime-cpu/prelude/traversal.hpp"

namespace pdsl::kernel {

struct Row {
  const std::uint32_t* entries;

  PDSL_INLINE Plane plane(const abi::RecordsToRead& pack, int entry, int plane) const {
    return load_plane(pack.data + plane * pack.pitch, entries + std::int64_t{entry} * width);
  }
  PDSL_INLINE Int first_entry() const { return widen(entries); }
  PDSL_INLINE Mask is_own(int entry, const abi::GroupList& groups, const Self& self) const {
    return widen(entries + std::int64_t{entry} * width) == (self.slots() + groups.own_first) * abi::plane_width;
  }
  PDSL_INLINE Mask present() const { return first_entry() != integer(abi::no_group); }
  PDSL_INLINE Real group_constant(const abi::GroupConstants& constants, int component) const {
    return gather(constants.data + component * constants.pitch, first_entry() & present());
  }
  /// Stores contributions, which lie in the groups' order. The row is of whole groups, with `size` entries for each.
  template <int size>
  PDSL_INLINE void contribute(const abi::GroupList& groups, const abi::RecordsToWrite& to, int plane,
                              const Plane& fields) const {
    const auto place = static_cast<std::uint64_t>(entries - groups.entries) / size;
    double* records = to.data + plane * to.pitch + place * abi::plane_width;
    prefetch_records<for_writing>(records + slots_ahead * abi::plane_width);
    store_plane(records, fields);
  }
  /// In a list of groups, this asks for the records that this row or a later one points at.
  template <int size, int rows_ahead = 0>
  PDSL_INLINE void prefetch_members(const abi::RecordsToRead& pack, int plane) const {
    const double* records = pack.data + plane * pack.pitch;
    PDSL_UNROLL
    for (int at = width; at < size * width; ++at) {
      __builtin_prefetch(records + entries[rows_ahead * size * width + at], for_reading, 2);
    }
  }
};

/// The rows of a slice of a list, each with `size` entries for every lane. It stands for the row at hand.
template <int size>
class Rows : public Row {
 public:
  static constexpr int rows_in_one = 1;

  PDSL_INLINE Rows(const std::uint32_t* first, std::int64_t count) : Row{first}, left_(count) {}
  template <class List>
  PDSL_INLINE Rows(const List& list, const Self& self)
      : Rows(list.entries + list.slices[self.slice()].offset, list.slices[self.slice()].rows) {
    constexpr int slices_ahead = 16;  // The lines of this table are read too seldom for the hardware to follow.
    __builtin_prefetch(list.slices + self.slice() + slices_ahead);
  }

  PDSL_INLINE bool more() const { return left_ > 0; }
  PDSL_INLINE std::int64_t left() const { return left_; }
  PDSL_INLINE void skip(std::int64_t count) {
    entries += count * row_size;
    left_ -= count;
  }
  PDSL_INLINE void next() {
    prefetch(0, 1);
    skip(1);
  }

  /// A slice of neighbours may be read to the end of its last bundle.
  PDSL_INLINE Row operator[](std::int64_t index) const { return {entries + index * row_size}; }

  /// Asks for what follows these rows at some distance. The hardware's own prefetch stops at each page.
  PDSL_INLINE void prefetch(std::int64_t first, int count) const {
    constexpr int entries_ahead = 512;  // This is half a page, and about one slice of a dense liquid.
    PDSL_UNROLL
    for (int line = 0; line < count * row_size; line += 16) {
      __builtin_prefetch((*this)[first].entries + entries_ahead + line);
    }
  }

 private:
  static constexpr std::int64_t row_size = std::int64_t{size} * width;
  std::int64_t left_;
};

/// The neighbours that are inside the cutoff, moved up in their lanes, so that a costly body runs on fewer rows.
/// Where the runtime expects too few to be outside, these are simply all the rows. Sums come out the same either way.
///
/// `Places` has a whole number for each lane of the loop. A float loop has the lanes of two rows, and each of those
/// keeps its own neighbours.
template <class Places>
class PrunedRows {
 public:
  PDSL_INLINE PrunedRows(const abi::NeighborList& list, const Self& self, const abi::RecordsToRead& pack)
      : all(list, self),
        padding_(static_cast<std::uint32_t>(pack.pitch - abi::plane_width) + Entries{}),
        prunes_(list.pays_to_prune) {}

  /// Starts on the next rows, if there are any.
  PDSL_INLINE bool next_batch() {
    taken_ = 0;
    PDSL_UNROLL
    for (int lane = 0; lane < lanes; ++lane) next_[lane] = lane;
    return all.more();
  }
  PDSL_INLINE bool wants_more() const { return prunes_ && taken_ < capacity && all.more(); }

  /// Takes the row at hand. No lane is ahead of the rows taken, so padding goes in before any neighbour does. One
  /// that is outside is written too: the lane's next one replaces it, or else the body tests it again.
  PDSL_INLINE void take(Places is_inside) {
    PDSL_UNROLL
    for (int row = 0; row < rows_in_one; ++row) pad(taken_++);
    scatter(kept_, next_, all.entries);
    next_ = select(is_inside, next_ + lanes, next_);
    all.prefetch(0, rows_in_one);
    all.skip(rows_in_one);
  }

  PDSL_INLINE Rows<1> rows() {
    if (!prunes_) {
      const Rows<1> rest = all;
      all = {nullptr, 0};
      return rest;
    }
    std::int64_t most = 0;
    for (int lane = 0; lane < lanes; ++lane) most = next_[lane] > most ? next_[lane] : most;
    const std::int64_t count = most / lanes * rows_in_one;
    for (std::int64_t row = count; row % rows_in_bundle != 0; ++row) pad(row);
    return {kept_, count};
  }

  Rows<1> all;

 private:
  PDSL_INLINE void pad(std::int64_t row) { *reinterpret_cast<Entries*>(kept_ + row * width) = padding_; }

  static constexpr int lanes = sizeof(Places) / sizeof(Places{}[0]);
  static constexpr int rows_in_one = lanes / width;
  static constexpr std::int64_t capacity = 256;  // So many rows are at most 8 KiB, and stay in the first cache.
  Entries padding_;                              ///< This points at a pack's last record.
  bool prunes_;
  Places next_ = {};
  std::int64_t taken_ = 0;
  alignas(64) std::uint32_t kept_[capacity * width];
};

/// A record that every lane reads.
struct Record {
  std::int64_t offset;
  bool exists;

  PDSL_INLINE Plane plane(const abi::RecordsToRead& pack, int /*entry*/, int plane) const {
    const double* record = pack.data + plane * pack.pitch + offset;
    return {{slot(record, 0), slot(record, 1), slot(record, 2), slot(record, 3)}};
  }
  PDSL_INLINE Mask present() const { return truth(exists); }
  PDSL_INLINE Mask is_not_in(const abi::NeighborList& list, const Self& self) const {
    Mask allowed = present();
    for (Rows<1> excluded(list, self); excluded.more(); excluded.next())
      allowed &= excluded.first_entry() != integer(offset);
    return allowed;
  }
};

/// All records of a pack, in order. The cache does the tiling.
class Records {
 public:
  static constexpr int rows_in_one = 1;

  PDSL_INLINE Records(std::int64_t first, std::int64_t end) : first_(first), end_(end) {}
  PDSL_INLINE explicit Records(const abi::RecordsToRead& pack) : Records(0, pack.real_count) {}

  PDSL_INLINE bool more() const { return first_ < end_; }
  PDSL_INLINE std::int64_t left() const { return end_ - first_; }
  PDSL_INLINE void skip(std::int64_t count) { first_ += count; }

  PDSL_INLINE Record operator[](std::int64_t index) const {
    return index < left() ? Record{(first_ + index) * abi::plane_width, true} : Record{0, false};
  }
  PDSL_INLINE void prefetch(std::int64_t /*first*/, int /*count*/) const {}

 private:
  std::int64_t first_;
  std::int64_t end_;
};

/// A row is one long chain of operations, and a processor cannot look far enough ahead to overlap it with the next. So
/// a loop's body is cut into stages at its slow operations, and rows go through it in batches. As many as the
/// registers hold (`fit`, if there are 32) go together, statement by statement. Where that is not overlap enough, up to
/// `most` rows take turns through one stage before any starts the next, and what crosses is kept in the cache.
template <class Source, int fit, int most>
class Batches {
 public:
  static constexpr int in_registers = width == 8 ? fit : (fit + 1) / 2;
  static constexpr int in_bundle = rows_in_bundle / Source::rows_in_one;
  static constexpr int together = in_registers < in_bundle ? in_registers : in_bundle;
  /// With AVX-512, rows of doubles need take no turns. On a Zen, rows of floats are faster without them too.
  static constexpr bool overlaps_enough = width == 8 && fit > 1 && (Source::rows_in_one == 1 || is_for_zen);
  static constexpr int most_turns = overlaps_enough ? 1 : (most + together - 1) / together;

  static_assert(in_bundle % together == 0);

  PDSL_INLINE explicit Batches(const Source& source) : source_(source) {}

  PDSL_INLINE bool more() const { return source_.more(); }
  /// This may be asked only while there is more. Saying so spares each stage a test.
  PDSL_INLINE std::int64_t turns() const {
    const auto needed = static_cast<std::int64_t>(static_cast<std::uint64_t>(source_.left() + together - 1) / together);
    if (needed <= 0) __builtin_unreachable();
    return most_turns == 1 || needed > most_turns ? most_turns : needed;
  }
  PDSL_INLINE void next() { source_.skip(most_turns * together); }

  /// Rows past the last are padding. A turn's first row is never one, and saying so spares Records a test.
  PDSL_INLINE auto operator()(std::int64_t turn, int k) const {
    if (turn * together >= source_.left()) __builtin_unreachable();
    return source_[turn * together + k];
  }
  PDSL_INLINE void prefetch(std::int64_t turn) const { source_.prefetch(turn * together, together); }

 private:
  Source source_;
};

/// Runs a loop in one of two copies, each of which the C++ compiler makes for its own case.
template <class Loop>
PDSL_INLINE void in_two_versions(bool is_rare_case, Loop loop) {
  __builtin_expect(is_rare_case, 0) ? loop(true) : loop(false);
}

#define VERSION_FOR(flag) [&](bool flag) __attribute__((always_inline))
#define STAGE for (std::int64_t turn = 0; turn < rows.turns(); ++turn)
#define KEPT kept[turn][k]
#define EACH_ROW PDSL_UNROLL for (int k = 0; k < rows.together; ++k)
#define LET(Type, name)     \
  Type name[rows.together]; \
  EACH_ROW name[k]

}  // namespace pdsl::kernel
