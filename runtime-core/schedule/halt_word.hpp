#pragma once

#include <optional>

#include "runtime-core/abi/ids.hpp"
#include "runtime-core/device/buffer.hpp"

namespace pdsl::runtime {

/// A kernel saw a particle more than half the skin from its anchor, or else a build of the lists ran out of room.
struct StaleLists {};

/// A kernel has asked for an event, and its time step has ended.
struct StepHasEvents {};

/// A check in a kernel failed.
struct KernelFault {
  abi::SiteId site;
  std::int64_t slot;
  std::optional<std::int64_t> index;  ///< This is the index that was out of range, if the kernel has said.
};

using HaltReason = std::variant<StaleLists, StepHasEvents, KernelFault>;

struct Halt {
  std::uint64_t ticket;  ///< The work with this ticket ran to its end, and no later work ran at all.
  HaltReason reason;
};

/// The host's side of abi::Control. It gives out tickets, and finds out later whether a kernel halted.
class HaltWord {
 public:
  explicit HaltWord(Device& device);

  abi::Control* on_device() const { return control_.data(); }
  Guard next_guard() {
    const bool is_kept_for_step_end = (++last_ticket_ & abi::end_of_step_bits) == abi::end_of_step_bits;
    return {control_.data(), is_kept_for_step_end ? ++last_ticket_ : last_ticket_};
  }
  Guard guard_of_step_end() { return {control_.data(), last_ticket_ = (last_ticket_ + 1) | abi::end_of_step_bits}; }
  /// Waits for the device. If a kernel has halted it, this says why, and lets it go on.
  std::optional<Halt> wait();
  /// Comes between two parts of a kernel, of which the later counts its slots from this one. It waits for the device,
  /// and returns false if the earlier has faulted.
  bool go_on_from(std::int64_t first_slot);

  /// Says whether a kernel had asked for an event by the last wait.
  bool has_requests() const { return has_requests_; }
  void forget_requests();
  void set_stage_start(std::int64_t step);

 private:
  Device& device_;
  Buffer<abi::Control> control_;
  std::uint64_t last_ticket_ = 0;
  bool has_requests_ = false;
  std::int64_t stage_start_ = 0;
  std::int64_t first_slot_ = 0;
};

}  // namespace pdsl::runtime
