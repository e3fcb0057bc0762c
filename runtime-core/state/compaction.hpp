#pragma once

#include "runtime-core/device/buffer.hpp"

namespace pdsl::runtime {

/// Picks some elements of a range on a device, and keeps their order. A job marks them, and a scan numbers them.
class Compaction {
 public:
  struct Picked {
    const Index* elements;  ///< This is on the device, and is valid until the next `pick`.
    std::int64_t count;
  };

  explicit Compaction(Device& device) : device_(device), marks_(device), picked_(device) {}

  /// Takes a job whose `marks` is not set yet.
  template <class Mark>
  Picked pick(Mark job, std::int64_t count) {
    job.marks = marks_.reserve(count + 1);
    device_.run(job, count);
    return list_marked(count);
  }

  /// Picks the elements of an array of 1 and 0 that are 1.
  Picked pick_true(const Word* truths, std::int64_t count) {
    auto* marks = reinterpret_cast<Word*>(marks_.reserve(count + 1));
    device_.run(copy_of_words(truths, marks), count);
    return list_marked(count);
  }

 private:
  Picked list_marked(std::int64_t count) {
    device_.scan(marks_.data(), count);
    const std::int64_t total = marks_.read(count);
    device_.run(ListMarked{marks_.data(), picked_.reserve(total)}, count);
    return {picked_.data(), total};
  }

  Device& device_;
  Buffer<std::int64_t> marks_;
  Buffer<Index> picked_;
};

}  // namespace pdsl::runtime
