#pragma once

#include <chrono>
#include <map>

#include "runtime-core/device/device.hpp"

namespace pdsl::runtime {

struct TimeSpent {
  double seconds = 0;
  std::int64_t calls = 0;
};

/// The time that each part of a run took, by its label.
using Profile = std::map<std::string, TimeSpent>;

class Profiler {
 public:
  explicit Profiler(Device& device) : device_(device) {}

  /// Does `work`. If there is a profile, it then waits for the device, and adds the time.
  template <class Work>
  void timed(std::string_view label, Work work) {
    if (profile == nullptr) return work();
    const auto start = std::chrono::steady_clock::now();
    work();
    device_.synchronise();
    TimeSpent& spent = (*profile)[std::string(label)];
    spent.seconds += std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    ++spent.calls;
  }

  Profile* profile = nullptr;

 private:
  Device& device_;
};

}  // namespace pdsl::runtime
