#pragma once

#include "runtime-core/lists/skin.hpp"
#include "runtime-core/schedule/cursor.hpp"
#include "runtime-core/schedule/halt_word.hpp"

namespace pdsl::runtime {

/// The plan steps that have been handed to the device since the host last waited for it.
class LaunchQueue {
 public:
  /// What the host learns when a kernel has halted the queue.
  struct Halted {
    HaltReason reason;
    Cursor resume;                              ///< This is just after the plan step that halted.
    std::vector<const abi::PlanStep*> skipped;  ///< These came later, and did nothing on the device.
  };

  LaunchQueue(HaltWord& halt_word, const Tuning& tuning) : halt_word_(halt_word), tuning_(tuning) {}

  /// Notes the plan step that lies just behind a cursor, and gives the guard to run it with.
  Guard add(const Cursor& after);
  /// Says whether the host should wait now, since more work would probably be skipped.
  bool is_long_enough(const Skin& skin) const;
  /// Waits for the device, and empties the queue.
  std::optional<Halted> drain();
  void forget() { queued_.clear(); }

 private:
  struct Queued {
    Cursor after;
    std::uint64_t ticket;
  };

  HaltWord& halt_word_;
  Tuning tuning_;
  std::vector<Queued> queued_;
};

}  // namespace pdsl::runtime
