#pragma once
// How threads divide a range of work. Who does a piece of it never changes the result. The runtime's loops use this
// too, and so all of it is always inlined.

#include <cstdint>

#define PDSL_ALWAYS_INLINE inline __attribute__((always_inline))

namespace pdsl::kernel {

/// A range in one part for each thread. A thread starts on much the same part every time, which stays in its cache.
/// When that is done it helps the others, from the far ends of theirs.
class Work {
 public:
  static constexpr int most_parts = 64;

  struct Range {
    std::int64_t first = 0;
    std::int64_t end = 0;
  };

  /// How much more than an even part each thread has been getting done. Help is slow, since the data is in another
  /// core's cache, so the parts follow this. Simulations may use one at once: any weights give parts that cover the
  /// range.
  struct LoadBalance {
    std::int32_t extra_weight[most_parts] = {};
  };

  /// Threads take at most `longest_chunk` at a time.
  PDSL_ALWAYS_INLINE Work(std::int64_t count, int team, std::int64_t longest_chunk, LoadBalance& balance)
      : balance_(balance), count_(count), part_count_(team < most_parts ? team : most_parts) {
    // A part has at least sixteen chunks, so that no thread waits long for the last one.
    const std::int64_t sixteenth = count / (std::int64_t{16} * team) + 1;
    chunk_ = team == 1 ? count + 1 : sixteenth < longest_chunk ? sixteenth : longest_chunk;
    std::int64_t total = 0;
    for (int part = 0; part < part_count_; ++part) {
      total += even + __atomic_load_n(&balance.extra_weight[part], __ATOMIC_RELAXED);
      parts_[part].end = total;
    }
    std::int64_t first = 0;
    for (int part = 0; part < part_count_; ++part) {
      parts_[part] = {first, count * parts_[part].end / total, 0, 0};
      first = parts_[part].end;
    }
  }
  Work(const Work&) = delete;
  Work& operator=(const Work&) = delete;

  PDSL_ALWAYS_INLINE ~Work() {
    // The weights move an eighth of the way, so that one interrupted thread does not move its part out of its cache.
    constexpr std::int64_t inertia = 8;
    for (int part = 0; part < part_count_ && count_ > chunk_; ++part) {
      const std::int64_t before = __atomic_load_n(&balance_.extra_weight[part], __ATOMIC_RELAXED);
      const std::int64_t now = parts_[part].done * part_count_ * even / count_ - even;
      // Rounded toward zero, this never takes the whole of a part away.
      __atomic_store_n(&balance_.extra_weight[part], static_cast<std::int32_t>(before + (now - before) / inertia),
                       __ATOMIC_RELAXED);
    }
  }

  /// One thread's way through the range.
  class Worker {
   public:
    PDSL_ALWAYS_INLINE Worker(Work& work, int thread) : work_(work), home_(thread % work.part_count_) {}

    /// Gives the next chunk, or an empty one at the end.
    PDSL_ALWAYS_INLINE Range take() {
      for (; parts_done_ < work_.part_count_; ++parts_done_) {
        Part& part = work_.parts_[(home_ + parts_done_) % work_.part_count_];
        const bool is_home = parts_done_ == 0;
        const std::int64_t taken = __atomic_fetch_add(&part.taken, is_home ? 1 : from_back, __ATOMIC_RELAXED);
        const std::int64_t chunk = work_.chunk_;
        const std::int64_t chunks = (part.end - part.first + chunk - 1) / chunk;
        if (taken % from_back + taken / from_back >= chunks) continue;
        const std::int64_t first = part.first + (is_home ? taken % from_back : chunks - 1 - taken / from_back) * chunk;
        const std::int64_t end = first + chunk < part.end ? first + chunk : part.end;
        done_ += end - first;
        return {first, end};
      }
      __atomic_fetch_add(&work_.parts_[home_].done, done_, __ATOMIC_RELAXED);
      done_ = 0;
      return {};
    }
    PDSL_ALWAYS_INLINE std::int64_t start() const { return work_.parts_[home_].first; }

   private:
    Work& work_;
    int home_;
    int parts_done_ = 0;
    std::int64_t done_ = 0;
  };

 private:
  static constexpr std::int64_t even = 1 << 16;  ///< This is the weight of an even part.
  static constexpr std::int64_t from_back = std::int64_t{1} << 32;
  struct alignas(64) Part {
    std::int64_t first;
    std::int64_t end;
    std::int64_t taken;  ///< This counts 1 for each chunk from the front, and `from_back` for each from the back.
    std::int64_t done;   ///< The threads that start here have done this much.
  };

  Part parts_[most_parts];
  LoadBalance& balance_;
  std::int64_t count_;
  std::int64_t chunk_;
  int part_count_;
};

}  // namespace pdsl::kernel
