#pragma once
// How a CPU kernel goes through particles. A lane is a particle, and a slice is one vector of them.

#include <omp.h>

namespace pdsl::kernel {

/// The slice at hand.
class Self {
 public:
  PDSL_INLINE Self(const abi::Launch& launch, std::int64_t slice) : launch_(launch), slice_(slice) {}

  PDSL_INLINE std::int64_t slice() const { return slice_; }
  PDSL_INLINE Int slots() const { return lane_numbers() + first_; }

  // Columns are padded to whole slices, so the lanes past the last particle compute rubbish and harm nothing.
  PDSL_INLINE Real load(const abi::View& column, int component) const {
    __builtin_prefetch(at(column, component, first_) + slots_ahead / width);
    return *at(column, component, first_);
  }
  PDSL_INLINE Real load_constant(const abi::View& column, int component) const {
    return *at(column, component, first_ & column.extra);
  }
  PDSL_INLINE void store(const abi::View& column, int component, Real value) const {
    *at(column, component, first_) = value;
  }
  PDSL_INLINE void store_once(double* slots, int slot, Real value) const { slots[slot] = value[0]; }

  PDSL_INLINE void publish(const abi::View& pack, int plane, const Plane& fields) const {
    double* records = static_cast<double*>(pack.data) + plane * pack.pitch + (pack.extra + first_) * abi::plane_width;
    prefetch_records<for_writing>(records + slots_ahead * abi::plane_width);
    if (first_ + width <= launch_.count) return store_plane(records, fields);
    double staged[abi::plane_width * width];
    store_plane(staged, fields);
    __builtin_memcpy(records, staged, (launch_.count - first_) * abi::plane_width * sizeof(double));
  }

  /// Asks for the records that the slices to come will be the first to read. The hardware sees no pattern in them.
  PDSL_INLINE void expect(const abi::View& pack, int plane, const abi::View& neighbors) const {
    const double* records = static_cast<const double*>(pack.data) + plane * pack.pitch;
    prefetch_records<for_reading>(records + (first_ + neighbors.extra) * abi::plane_width);
  }

  PDSL_INLINE void fault_if(Mask fails, Mask guard, int site) const {
    if (__builtin_expect(any(fails), 0) && any(fails & guard)) halt(launch_, first_, fails & guard, site);
  }
  PDSL_INLINE void fault_in_loop_if(Mask fails, int site) const { fault_if(fails, truth(true), site); }
  PDSL_INLINE void stale_if(Mask has_drifted) const {
    launch_.strays[slice()] = lane_bits(has_drifted);
    if (__atomic_load_n(&launch_.control->halt, __ATOMIC_RELAXED) == abi::never) {
      fault_if(has_drifted, truth(true), no_site);
    }
  }

 private:
  static constexpr int no_site = -1;
  /// A kernel has more streams than the hardware follows well, and its own prefetch stops at each page.
  static constexpr std::int64_t slots_ahead = 32;
  static constexpr int for_reading = 0;
  static constexpr int for_writing = 1;

  /// As many as a slice has particles: into the first cache for writing, and else into the second.
  template <int purpose>
  static PDSL_INLINE void prefetch_records(const double* records) {
    PDSL_UNROLL
    for (int at = 0; at < width * abi::plane_width; at += 8) __builtin_prefetch(records + at, purpose, 2 + purpose);
  }

  static PDSL_INLINE Real* at(const abi::View& column, int component, std::int64_t slot) {
    return reinterpret_cast<Real*>(static_cast<double*>(column.data) + component * column.pitch + slot);
  }

  static PDSL_COLD void halt(const abi::Launch& launch, std::int64_t first, Mask lanes, int site) {
    for (int lane = 0; lane < width && first + lane < launch.count; ++lane) {
      if (lanes[lane] == 0) continue;
      __atomic_store_n(&launch.control->halt, launch.ticket, __ATOMIC_RELAXED);
      const std::uint64_t key = site == no_site ? abi::never : (first + lane) << abi::site_bits | site;
      std::uint64_t least = __atomic_load_n(&launch.control->fault, __ATOMIC_RELAXED);
      while (key < least && !__atomic_compare_exchange_n(&launch.control->fault, &least, key, true, __ATOMIC_RELAXED,
                                                         __ATOMIC_RELAXED)) {
      }
    }
  }

  const abi::Launch& launch_;
  std::int64_t slice_;
  std::int64_t first_ = slice_ * width;
};

/// The slices of a launch. Each thread starts on the same part every time, which stays in its cache, and when that is
/// done helps the others. Who computes a slice never changes its result.
class Work {
 public:
  static constexpr int most_parts = 64;

  explicit Work(const abi::Launch& launch)
      : slices_((launch.count + width - 1) / width), parts_(launch.team < most_parts ? launch.team : most_parts) {
    chunk_ = parts_ == 1 ? slices_ : slices_ / (std::int64_t{16} * launch.team) + 1;
    for (int part = 0; part < parts_; ++part) next_[part].slice = slices_ * part / parts_;
  }

  /// One thread's way through the slices.
  class Walk {
   public:
    explicit Walk(Work& work) : work_(work), part_(omp_get_thread_num() % work.parts_), parts_left_(work.parts_) {}

    PDSL_INLINE bool next() { return ++slice_ < end_ || take(); }
    PDSL_INLINE std::int64_t slice() const { return slice_; }

   private:
    PDSL_INLINE bool take() {
      for (; parts_left_ > 0; --parts_left_, part_ = (part_ + 1) % work_.parts_) {
        const std::int64_t last = work_.slices_ * (part_ + 1) / work_.parts_;
        slice_ = __atomic_fetch_add(&work_.next_[part_].slice, work_.chunk_, __ATOMIC_RELAXED);
        end_ = slice_ + work_.chunk_ < last ? slice_ + work_.chunk_ : last;
        if (slice_ < end_) return true;
      }
      return false;
    }

    Work& work_;
    int part_;
    int parts_left_;
    std::int64_t slice_ = 0;
    std::int64_t end_ = 0;
  };

 private:
  struct alignas(64) Counter {
    std::int64_t slice;
  };
  Counter next_[most_parts];
  std::int64_t slices_;
  std::int64_t chunk_;
  int parts_;
};

/// The same slot for every lane, bit for bit.
PDSL_INLINE Real slot(const double* slots, int index) {
  return as_real(bits(__builtin_bit_cast(std::uint64_t, slots[index])));
}

}  // namespace pdsl::kernel

#define PDSL_PLATFORM "cpu"
#define PDSL_SLICE_WIDTH PDSL_WIDTH

/// What the runtime looks for in the processor before it runs any of this.
constexpr char pdsl_instructions[] =
    ""
#ifdef __AVX__
    "avx "
#endif
#ifdef __AVX2__
    "avx2 "
#endif
#ifdef __FMA__
    "fma "
#endif
#ifdef __BMI2__
    "bmi2 "
#endif
#ifdef __AVX512F__
    "avx512f "
#endif
#ifdef __AVX512DQ__
    "avx512dq "
#endif
#ifdef __AVX512VL__
    "avx512vl "
#endif
#ifdef __AVX512BW__
    "avx512bw "
#endif
#ifdef __AVX512VBMI__
    "avx512vbmi "
#endif
#ifdef __AVX512VBMI2__
    "avx512vbmi2 "
#endif
#ifdef __FMA4__
    "fma4 "
#endif
    ;
