#pragma once
// How a GPU kernel goes through particles and lists. A particle has a team of neighbouring threads: one, or in a small
// system several, which take its rows in turn. No thread leaves early, so barriers and shuffles always find everyone.

namespace pdsl::kernel {

template <int count>
struct Views {
  abi::View view[count + 1];
  PDSL_INLINE const abi::View& operator[](int index) const { return view[index]; }
};

/// The same for all threads of a launch, which can only lower `halt` to its own ticket.
PDSL_INLINE bool is_halted(const abi::Launch& launch) { return launch.control->halt < launch.ticket; }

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

  PDSL_INLINE Real load(const abi::View& column, int component) const { return start(column, component)[slot_]; }
  PDSL_INLINE Real load_constant(const abi::View& column, int component) const {
    return start(column, component)[slot_ & column.extra];
  }
  PDSL_INLINE void store(const abi::View& column, int component, Real value) const {
    if (leads()) start(column, component)[slot_] = value;
  }
  PDSL_INLINE void store_once(double* slots, int index, Real value) const {
    if (leads()) slots[index] = value;
  }
  PDSL_INLINE void publish(const abi::View& pack, int plane, const Plane& fields) const {
    if (leads()) reinterpret_cast<Plane*>(start(pack, plane))[pack.extra + slot_] = fields;
  }

  PDSL_INLINE void fault_if(Mask fails, Mask guard, int site, Int index = 0) const {
    fault_in_loop_if(fails && guard && rank_ == 0, site, index);
  }
  PDSL_INLINE void fault_in_loop_if(Mask fails, int site, Int index = 0) const {
    if (!fails || !exists_) return;
    const std::uint64_t fault = std::uint64_t{slot_} << abi::site_bits | site;
    if (gpu::lower_to(&launch_.control->fault, fault) > fault && index != 0) {
      launch_.control->notes[slot_ % abi::Control::note_count] = {index, ~fault ^ as_bits(index)};
    }
    gpu::lower_to(&launch_.control->halt, launch_.ticket);
  }
  PDSL_INLINE void stale_if(Mask has_drifted) const {
    if (has_drifted && leads()) gpu::lower_to(&launch_.control->halt, launch_.ticket);
  }

  /// Joins the team's parts of a reduction in a fixed order, and gives all of them the total.
  template <class Value, class Combine>
  PDSL_INLINE Value join(Value part, Combine combine) const {
    for (int flip = 1; flip < launch_.team; flip *= 2) part = combine(part, gpu::exchange_lanes(part, flip));
    return part;
  }
  template <class Value>
  PDSL_INLINE Value first_share(Value start, Value identity) const {
    return rank_ == 0 ? start : identity;
  }

 private:
  PDSL_INLINE bool leads() const { return exists_ && rank_ == 0; }
  static PDSL_INLINE double* start(const abi::View& view, int index) {
    return static_cast<double*>(view.data) + index * view.pitch;
  }

  const abi::Launch& launch_;
  std::uint32_t slot_;
  int rank_;
  bool exists_;
};

/// A particle's rows of a list. Neighbouring threads read neighbouring entries.
template <int entries>
class Rows {
 public:
  PDSL_INLINE Rows(const abi::View& list, const abi::View& slices, const Self& self, bool shared_in_team = true)
      : stride_(shared_in_team ? self.team() : 1) {
    const abi::Slice slice = static_cast<const abi::Slice*>(slices.data)[self.slot() / abi::gpu_slice_width];
    const int first = shared_in_team ? self.rank() : 0;
    row_ = static_cast<const std::uint32_t*>(list.data) + slice.offset + self.slot() % abi::gpu_slice_width +
           first * row_size;
    left_ = static_cast<int>(slice.rows) - first;
  }

  PDSL_INLINE bool more() const { return left_ > 0; }
  PDSL_INLINE void next() {
    row_ += stride_ * row_size;
    left_ -= stride_;
  }

  PDSL_INLINE Plane plane(const abi::View& pack, int entry, int plane) const {
    const double* base = static_cast<const double*>(pack.data) + plane * pack.pitch;
    return *reinterpret_cast<const Plane*>(base + row_[std::int64_t{entry} * abi::gpu_slice_width]);
  }

  PDSL_INLINE std::uint32_t first_entry() const { return *row_; }
  PDSL_INLINE Mask is_own(int entry, const abi::View& groups, const Self& self) const {
    return row_[std::int64_t{entry} * abi::gpu_slice_width] ==
           (self.slot() + static_cast<std::uint32_t>(groups.extra)) * abi::plane_width;
  }
  PDSL_INLINE Mask present() const { return *row_ != abi::no_group; }
  PDSL_INLINE Real group_constant(const abi::View& constants, int component) const {
    return static_cast<const double*>(constants.data)[component * constants.pitch + (present() ? *row_ : 0)];
  }

 private:
  static constexpr std::int64_t row_size = std::int64_t{entries} * abi::gpu_slice_width;
  const std::uint32_t* row_;
  int left_;
  int stride_;
};

/// All records of a pack, which the block brings into shared memory a tile at a time.
template <int planes>
class Tiles {
 public:
  PDSL_INLINE Tiles(const abi::View& pack, const Self& self) : pack_(pack), self_(self) {}

  PDSL_INLINE bool next_tile() {
    first_ += size_;
    if (first_ >= pack_.extra) return false;
    size_ = pack_.extra - first_ < capacity ? static_cast<int>(pack_.extra - first_) : capacity;
    __syncthreads();  // until all have read the last tile
    for (int at = static_cast<int>(threadIdx.x); at < size_ * planes; at += gpu::block_threads) {
      const double* base = static_cast<const double*>(pack_.data) + at / size_ * pack_.pitch;
      tile()[at] = reinterpret_cast<const Plane*>(base)[first_ + at % size_];
    }
    __syncthreads();
    row_ = self_.rank();
    return true;
  }
  PDSL_INLINE bool more() const { return row_ < size_; }
  PDSL_INLINE void next() { row_ += self_.team(); }

  PDSL_INLINE Plane plane(const abi::View& /*pack*/, int /*entry*/, int plane) const {
    return tile()[plane * size_ + row_];
  }

  PDSL_INLINE Mask present() const { return true; }
  PDSL_INLINE Mask is_not_in(Rows<1> excluded) const {
    for (; excluded.more(); excluded.next()) {
      if (excluded.first_entry() == (first_ + row_) * abi::plane_width) return false;
    }
    return true;
  }

 private:
  static constexpr int capacity = planes < 256 ? 256 / planes : 1;  // 8 KiB

  static PDSL_INLINE Plane* tile() {
    __shared__ Plane shared[capacity * planes];
    return shared;
  }

  const abi::View& pack_;
  const Self& self_;
  std::int64_t first_ = 0;
  int size_ = 0;
  int row_ = 0;
};

/// The entry point of a kernel: its views travel by value, so a launch copies nothing to the device.
template <int count>
int enqueue(void (*kernel)(abi::Launch, Views<count>), const abi::Launch& launch, const abi::View* views) {
  Views<count> copy{};
  for (int index = 0; index < count; ++index) copy.view[index] = views[index];
  return static_cast<int>(
      gpu::start(kernel, launch.count * launch.team, static_cast<gpu::Stream>(launch.stream), launch, copy));
}

}  // namespace pdsl::kernel

#define PDSL_SLICE_WIDTH pdsl::abi::gpu_slice_width
constexpr char pdsl_instructions[] = PDSL_ARCHITECTURE_LIST;
