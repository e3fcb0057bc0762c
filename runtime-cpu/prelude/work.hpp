#pragma once
// How the threads of a CPU kernel share its slices. Who computes a slice never changes its result.

#include <omp.h>

namespace pdsl::kernel {

/// The slices of a launch, in one part for each thread. A thread starts on the same part every time, which stays in its
/// cache. When that is done it helps the others, from the far ends of theirs.
class Work {
 public:
  /// What a slice does before, in and after a loop is one long chain of operations. So this many slices go through one
  /// such phase before any starts the next, and the processor overlaps them.
  static constexpr std::int64_t batch = 32 / width;

  struct Range {
    std::int64_t first = 0;
    std::int64_t end = 0;
  };

  explicit Work(const abi::Launch& launch)
      : slices_((launch.count + width - 1) / width), parts_(launch.team < most_parts ? launch.team : most_parts) {
    const std::int64_t sixteenth = slices_ / (std::int64_t{16} * launch.team) + 1;
    chunk_ = parts_ == 1 ? slices_ : sixteenth < batch ? sixteenth : sixteenth < 4 * batch ? batch : 4 * batch;
    for (int part = 0; part < parts_; ++part) taken_[part].chunks = 0;
  }

  /// The next chunk for this thread, or an empty one at the end. `parts_done` starts at 0.
  PDSL_INLINE Range take(int thread, int& parts_done) {
    for (; parts_done < parts_; ++parts_done) {
      const int part = (thread + parts_done) % parts_;
      const Range whole = {slices_ * part / parts_, slices_ * (part + 1) / parts_};
      const bool is_own = parts_done == 0;
      const std::int64_t taken = __atomic_fetch_add(&taken_[part].chunks, is_own ? 1 : from_back, __ATOMIC_RELAXED);
      const std::int64_t chunks = (whole.end - whole.first + chunk_ - 1) / chunk_;
      if (taken % from_back + taken / from_back >= chunks) continue;
      const std::int64_t first = whole.first + (is_own ? taken % from_back : chunks - 1 - taken / from_back) * chunk_;
      return {first, first + chunk_ < whole.end ? first + chunk_ : whole.end};
    }
    return {};
  }

 private:
  static constexpr int most_parts = 64;
  static constexpr std::int64_t from_back = std::int64_t{1} << 32;
  struct alignas(64) Counter {
    std::int64_t chunks;  ///< One for each taken from the front, and `from_back` for each from the back.
  };

  Counter taken_[most_parts];
  std::int64_t slices_;
  std::int64_t chunk_;
  int parts_;
};

/// One thread's way through the slices, a batch at a time. It reports what they found when it ends, since a call on the
/// way would spill the kernel's registers.
class Walk {
 public:
  PDSL_INLINE Walk(Work& work, const abi::Launch& given) : launch(given), work_(work) {}
  Walk(const Walk&) = delete;
  Walk& operator=(const Walk&) = delete;
  PDSL_INLINE ~Walk() {
    if (strays == 0 && fault == abi::never) return;
    __atomic_store_n(&launch.control->halt, launch.ticket, __ATOMIC_RELAXED);
    std::uint64_t least = __atomic_load_n(&launch.control->fault, __ATOMIC_RELAXED);
    while (fault < least && !__atomic_compare_exchange_n(&launch.control->fault, &least, fault, true, __ATOMIC_RELAXED,
                                                         __ATOMIC_RELAXED)) {
    }
  }

  PDSL_INLINE bool next() {
    if (chunk_.first == chunk_.end) chunk_ = work_.take(thread_, parts_done_);
    batch = {chunk_.first, chunk_.first + Work::batch < chunk_.end ? chunk_.first + Work::batch : chunk_.end};
    chunk_.first = batch.end;
    return batch.first < batch.end;
  }

  const abi::Launch& launch;
  Work::Range batch;
  std::uint64_t fault = abi::never;  ///< As in abi::Control.
  unsigned strays = 0;               ///< Not 0 once a particle has made more than the allowed move.

 private:
  Work& work_;
  int thread_ = omp_get_thread_num();
  int parts_done_ = 0;
  Work::Range chunk_;  ///< What is left of it.
};

}  // namespace pdsl::kernel
