#pragma once
// How a GPU kernel goes through particles and lists. A particle has a team of neighbouring threads: one, or in a small
// system several, which take its rows in turn. No thread leaves early, so barriers and shuffles always find everyone.

#include "runtime-gpu/prelude/vendor.hpp"
// This needs the vendor's qualifiers, so it comes second.
#include "runtime-core/prelude/operations.hpp"

namespace pdsl::kernel {

constexpr int slice_width = abi::gpu_lists.slice_width;

/// The fields of a plane are doubles or floats.
template <class Fields>
using FieldOf = decltype(+Fields{}.field[0]);

/// A kernel's arguments, or their address if they are too many to be parameters.
template <int count, bool are_parameters = (count <= abi::most_arguments_by_value)>
struct Arguments {
  abi::Argument at[count > 0 ? count : 1];
};
template <int count>
struct Arguments<count, false> {
  const abi::Argument* at;
};

/// This is the same for all threads of a launch, which can only lower `halt` to its own ticket.
PDSL_INLINE bool is_halted(const abi::Launch& launch) {
  return gpu::load_relaxed(&launch.control->halt) < launch.ticket;
}

/// The particle at hand. Threads past the last one repeat its work and keep nothing.
class Self {
 public:
  PDSL_INLINE explicit Self(const abi::Launch& launch)
      : launch_(launch),
        slot_(static_cast<std::uint32_t>(gpu::thread_index()) / launch.team),
        rank_(static_cast<int>(threadIdx.x) & (launch.team - 1)),
        exists_(slot_ < launch.count) {
    if (!exists_) slot_ = static_cast<std::uint32_t>(launch.count - 1);
  }

  PDSL_INLINE std::uint32_t slot() const { return slot_; }
  PDSL_INLINE int rank() const { return rank_; }
  PDSL_INLINE int team() const { return launch_.team; }
  PDSL_INLINE bool exists() const { return exists_; }

  PDSL_INLINE Real load(const abi::ColumnArray& column, int component) const { return start(column, component)[slot_]; }
  PDSL_INLINE Real load_constant(const abi::ColumnArray& column, int component) const {
    return start(column, component)[slot_ & column.slot_mask];
  }
  PDSL_INLINE void store(const abi::ColumnArray& column, int component, Real value) const {
    if (leads()) start(column, component)[slot_] = value;
  }
  PDSL_INLINE void store_once(double* slots, int index, Real value) const {
    if (leads()) slots[index] = value;
  }
  PDSL_INLINE void publish(const abi::RecordsToWrite& pack, int plane, const Plane& fields) const {
    publish_as(pack, plane, fields);
  }
  template <class Fields>
  PDSL_INLINE void publish_as(const abi::RecordsToWrite& pack, int plane, const Fields& fields) const {
    auto* first = reinterpret_cast<FieldOf<Fields>*>(pack.data) + plane * pack.pitch;
    if (leads()) reinterpret_cast<Fields*>(first)[pack.own_first + slot_] = fields;
  }

  PDSL_INLINE void fault_if(Mask fails, Mask guard, int site, Int index = 0) const {
    fault_in_loop_if(fails && guard && rank_ == 0, site, index);
  }
  PDSL_INLINE void fault_in_loop_if(Mask fails, int site, Int index = 0) const {
    if (!fails || !exists_) return;
    const std::uint64_t fault = std::uint64_t{slot_} << abi::site_bits | site;
    if (gpu::lower_to(&launch_.control->fault, fault) > fault && index != 0) {
      abi::Control::Note& note = launch_.control->notes[slot_ % abi::Control::note_count];
      gpu::store_relaxed<std::int64_t>(&note.index, index);
      gpu::store_relaxed<std::uint64_t>(&note.seal, ~fault ^ as_bits(index));
    }
    gpu::lower_to(&launch_.control->halt, launch_.ticket);
  }
  PDSL_INLINE void mark_past_half_skin(Mask is_past) const {
    if (is_past && leads()) gpu::lower_to(&launch_.control->halt, launch_.ticket);
  }

  template <int size>
  PDSL_INLINE void request(const abi::RequestList& list, Mask is_wanted, const Vector<size>& words) const {
    request_in_loop(list, is_wanted && rank_ == 0, words);
  }
  /// The rest of the time step still runs, and then the device halts.
  template <int size>
  PDSL_INLINE void request_in_loop(const abi::RequestList& list, Mask is_wanted, const Vector<size>& words) const {
    if (!is_wanted || !exists_) return;
    double* record = list.records + size * gpu::add_to(list.count, 1);
    PDSL_UNROLL
    for (int word = 0; word < size; ++word) record[word] = words.part[word];
    gpu::store_relaxed<std::uint64_t>(&launch_.control->has_requests, 1);
    gpu::lower_to(&launch_.control->halt, launch_.ticket | abi::end_of_step_bits);
  }

  PDSL_INLINE void tally(const abi::Tallies& tallies, Mask counts, Int bin, Int amount) const {
    tally_in_loop(tallies, counts && rank_ == 0, bin, amount);
  }
  PDSL_INLINE void tally_in_loop(const abi::Tallies& tallies, Mask counts, Int bin, Int amount) const {
    const unsigned copy = blockIdx.x % static_cast<unsigned>(tallies.copies);
    if (counts && exists_) gpu::add_to(tallies.bins + copy * tallies.pitch + bin, as_bits(amount));
  }

  /// Joins the team's parts of a reduction in a fixed order, and gives all of them the total.
  template <class Value, class Combine>
  PDSL_INLINE Value join(Value part, Combine combine) const {
    for (int flip = 1; flip < launch_.team; flip *= 2) part = combine(part, gpu::exchange_lanes(part, flip));
    return part;
  }
  /// Gives all of them the value of the nearest row that any has had.
  template <class Value>
  PDSL_INLINE Value join_nearest(Nearest nearest, Value value) const {
    for (int flip = 1; flip < launch_.team; flip *= 2) {
      const Value other = gpu::exchange_lanes(value, flip);
      const Real square = gpu::exchange_lanes(nearest.square, flip);
      if (nearest.take(true, square, gpu::exchange_lanes(nearest.id, flip))) value = other;
    }
    return value;
  }
  /// Gives one thread of the team the start of a reduction, and the others nothing to start from.
  template <class Value>
  PDSL_INLINE Value start_in_team(Value start, Value identity) const {
    return rank_ == 0 ? start : identity;
  }

 private:
  PDSL_INLINE bool leads() const { return exists_ && rank_ == 0; }
  template <class Array>
  static PDSL_INLINE double* start(const Array& array, int index) {
    return array.data + index * array.pitch;
  }

  const abi::Launch& launch_;
  std::uint32_t slot_;
  int rank_;
  bool exists_;
};

/// A particle's rows of a list, one at a time. Neighbouring threads read neighbouring entries.
template <int entries>
class Rows {
 public:
  /// Gives this thread's part of the rows.
  template <class List>
  PDSL_INLINE Rows(const List& list, const Self& self) : Rows(list, self, self.rank(), self.team()) {}

  /// Gives every `stride`th row, from `first` on.
  template <class List>
  PDSL_INLINE Rows(const List& list, const Self& self, int first, int stride) : stride_(stride) {
    const abi::Slice slice = list.slices[self.slot() / slice_width];
    row_ = list.entries + slice.offset + self.slot() % slice_width + first * row_size;
    left_ = static_cast<int>(slice.rows) - first;
  }

  PDSL_INLINE bool more() const { return left_ > 0; }
  PDSL_INLINE void next() {
    row_ += stride_ * row_size;
    left_ -= stride_;
  }

  PDSL_INLINE Plane plane(const abi::RecordsToRead& pack, int entry, int plane) const {
    const double* base = pack.data + plane * pack.pitch;
    return *reinterpret_cast<const Plane*>(base + row_[std::int64_t{entry} * slice_width]);
  }

  PDSL_INLINE std::uint32_t first_entry() const { return *row_; }
  PDSL_INLINE Mask is_own(int entry, const abi::GroupList& groups, const Self& self) const {
    return row_[std::int64_t{entry} * slice_width] ==
           (self.slot() + static_cast<std::uint32_t>(groups.own_first)) * abi::plane_width;
  }
  PDSL_INLINE Mask present() const { return *row_ != abi::no_group; }
  PDSL_INLINE Real group_constant(const abi::GroupConstants& constants, int component) const {
    return constants.data[component * constants.pitch + (present() ? *row_ : 0)];
  }

 private:
  static constexpr std::int64_t row_size = std::int64_t{entries} * slice_width;
  const std::uint32_t* row_;
  int left_;
  int stride_;
};

/// A particle's neighbours, `size` at a time. The entries are loaded first and then all the records, so that their
/// latencies overlap.
///
/// The threads of a team take the list's own bundles in turn, whatever `size` is. So a fused kernel adds in the same
/// order as a plain one, even if it has a lighter body and takes more rows at a time.
template <int size, int planes, class Fields = Plane>
class Bundle {
 public:
  struct Row {
    Fields loaded[planes];
    std::uint32_t entry;
    const std::uint32_t* place;  ///< The entry is here in its list.
    PDSL_INLINE const Fields& plane(const abi::RecordsToRead& /*pack*/, int /*entry*/, int plane) const {
      return loaded[plane];
    }
  };

  PDSL_INLINE Bundle(const abi::NeighborList& list, const abi::RecordsToRead& pack, const Self& self)
      : pack_(pack), rows_of_others_(turn * (self.team() - 1)) {
    const abi::Slice slice = list.slices[self.slot() / slice_width];
    entries_ = list.entries + slice.offset + (self.slot() % slice_width + turn * self.rank() * slice_width);
    left_ = static_cast<int>(slice.rows) - turn * self.rank();
  }

  PDSL_INLINE bool more() const { return left_ > 0; }
  PDSL_INLINE void next() {
    const bool ends_turn = size == turn || (left_ - size) % turn == 0;
    const int rows = size + (ends_turn ? rows_of_others_ : 0);
    entries_ += rows * slice_width;
    left_ -= rows;
  }

  PDSL_INLINE Parts<Row, size> load() const {
    std::uint32_t entries[size];
    PDSL_UNROLL
    for (int row = 0; row < size; ++row) entries[row] = entries_[row * slice_width];
    Parts<Row, size> rows;
    PDSL_UNROLL
    for (int row = 0; row < size; ++row) {
      rows.part[row].entry = entries[row];
      rows.part[row].place = entries_ + row * slice_width;
      PDSL_UNROLL
      for (int plane = 0; plane < planes; ++plane) {
        const auto* first = reinterpret_cast<const FieldOf<Fields>*>(pack_.data) + plane * pack_.pitch;
        rows.part[row].loaded[plane] = *reinterpret_cast<const Fields*>(first + entries[row]);
      }
    }
    return rows;
  }

 private:
  /// A thread takes this many rows in its turn. A slice has a multiple of them.
  static constexpr int turn = abi::gpu_lists.rows_in_bundle;
  static_assert(turn % size == 0);

  const abi::RecordsToRead& pack_;
  const std::uint32_t* entries_;
  int left_;
  int rows_of_others_;
};

/// All records of a pack, which the block brings into shared memory a tile at a time.
template <int planes>
class Tiles {
 public:
  PDSL_INLINE Tiles(const abi::RecordsToRead& pack, const Self& self) : pack_(pack), self_(self) {}

  PDSL_INLINE bool next_tile() {
    first_ += size_;
    if (first_ >= pack_.real_count) return false;
    size_ = pack_.real_count - first_ < capacity ? static_cast<int>(pack_.real_count - first_) : capacity;
    __syncthreads();  // All must have read the last tile.
    for (int at = static_cast<int>(threadIdx.x); at < size_ * planes; at += abi::gpu_block_threads) {
      const double* base = pack_.data + at / size_ * pack_.pitch;
      tile_[at] = reinterpret_cast<const Plane*>(base)[first_ + at % size_];
    }
    __syncthreads();
    row_ = self_.rank();
    return true;
  }
  PDSL_INLINE bool more() const { return row_ < size_; }
  PDSL_INLINE void next() { row_ += self_.team(); }

  PDSL_INLINE Plane plane(const abi::RecordsToRead& /*pack*/, int /*entry*/, int plane) const {
    return tile_[plane * size_ + row_];
  }

  PDSL_INLINE Mask present() const { return true; }
  PDSL_INLINE Mask is_not_in(const abi::NeighborList& list, const Self& self) const {
    for (Rows<1> excluded(list, self, 0, 1); excluded.more(); excluded.next()) {
      if (excluded.first_entry() == (first_ + row_) * abi::plane_width) return false;
    }
    return true;
  }

 private:
  static constexpr int capacity = planes < 256 ? 256 / planes : 1;  // A tile is 8 KiB, so many blocks fit at once.

  Plane* tile_ = gpu::shared_array<Plane, capacity * planes>();
  const abi::RecordsToRead& pack_;
  const Self& self_;
  std::int64_t first_ = 0;
  int size_ = 0;
  int row_ = 0;
};

}  // namespace pdsl::kernel
