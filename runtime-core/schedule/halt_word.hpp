#pragma once

#include <optional>

#include "runtime-core/abi/ids.hpp"
#include "runtime-core/device/buffer.hpp"

namespace pdsl::runtime {

/// A kernel saw a particle more than half the skin from its anchor, or else a build of the lists ran out of room.
struct StaleLists {};

/// A check in a kernel failed.
struct KernelFault {
  abi::SiteId site;
  std::int64_t slot;
  std::optional<std::int64_t> index;  ///< This is the index that was out of range, if the kernel has said.
};

struct Halt {
  std::uint64_t ticket;  ///< The work with this ticket ran to its end, and no later work ran at all.
  std::variant<StaleLists, KernelFault> reason;
};

/// The host's side of abi::Control. It gives out tickets, and finds out later whether a kernel halted.
class HaltWord {
 public:
  explicit HaltWord(Device& device);

  abi::Control* on_device() const { return control_.data(); }
  Guard next_guard() { return {control_.data(), ++last_ticket_}; }
  /// Waits for the device. If a kernel has halted it, this says why, and lets it go on.
  std::optional<Halt> wait();

 private:
  KernelFault read_fault(std::uint64_t fault);

  Device& device_;
  Buffer<abi::Control> control_;
  std::uint64_t last_ticket_ = 0;
};

}  // namespace pdsl::runtime
