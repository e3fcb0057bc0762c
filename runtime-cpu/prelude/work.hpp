#pragma once
// How threads share a range of work. Who does a piece of it never changes the result. The runtime's loops use this too,
// and so all of it is always inlined.

#include <cstdint>

#define PDSL_SHARING inline __attribute__((always_inline))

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

  /// How much more than an even share each thread has been getting done. Help is slow, since the data is in another
  /// core's cache, so the parts follow this. Simulations may share it: any values give parts that cover the range.
  struct Habit {
    std::int32_t surplus[most_parts] = {};
  };

  /// Threads take at most `longest_chunk` at a time.
  PDSL_SHARING Work(std::int64_t count, int team, std::int64_t longest_chunk, Habit& habit)
      : habit_(habit), count_(count), part_count_(team < most_parts ? team : most_parts) {
    const std::int64_t sixteenth = count / (std::int64_t{16} * team) + 1;
    chunk_ = team == 1 ? count + 1 : sixteenth < longest_chunk ? sixteenth : longest_chunk;
    std::int64_t total = 0;
    for (int part = 0; part < part_count_; ++part) {
      total += even + __atomic_load_n(&habit.surplus[part], __ATOMIC_RELAXED);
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

  PDSL_SHARING ~Work() {
    constexpr std::int64_t inertia = 8;
    for (int part = 0; part < part_count_ && count_ > chunk_; ++part) {
      const std::int64_t before = __atomic_load_n(&habit_.surplus[part], __ATOMIC_RELAXED);
      const std::int64_t now = parts_[part].done * part_count_ * even / count_ - even;
      // Rounded toward zero, this never takes the whole of a share away.
      __atomic_store_n(&habit_.surplus[part], static_cast<std::int32_t>(before + (now - before) / inertia),
                       __ATOMIC_RELAXED);
    }
  }

  /// One thread's way through the range.
  class Worker {
   public:
    PDSL_SHARING Worker(Work& work, int thread) : work_(work), home_(thread % work.part_count_) {}

    /// The next chunk, or an empty one at the end.
    PDSL_SHARING Range take() {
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
    PDSL_SHARING std::int64_t start() const { return work_.parts_[home_].first; }

   private:
    Work& work_;
    int home_;
    int parts_done_ = 0;
    std::int64_t done_ = 0;
  };

 private:
  static constexpr std::int64_t even = 1 << 16;  ///< A share, in the units of a Habit.
  static constexpr std::int64_t from_back = std::int64_t{1} << 32;
  struct alignas(64) Part {
    std::int64_t first;
    std::int64_t end;
    std::int64_t taken;  ///< One for each chunk from the front, and `from_back` for each from the back.
    std::int64_t done;   ///< By the threads that start here.
  };

  Part parts_[most_parts];
  Habit& habit_;
  std::int64_t count_;
  std::int64_t chunk_;
  int part_count_;
};

}  // namespace pdsl::kernel
