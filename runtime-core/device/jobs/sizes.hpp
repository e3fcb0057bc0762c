#pragma once
// What lets a list build go on without telling the host how large its results are. ../sizes.hpp is the host's side.

#include "runtime-core/device/element.hpp"

namespace pdsl::runtime {

/// A total that is on the device, and the room that the host has made for it. A job writes nothing that does not fit.
struct Size {
  const std::int64_t* needed;
  std::int64_t room;

  PDSL_ELEMENT bool fits() const { return *needed <= room; }
  /// Gives how much of the room has been filled. With no total, that is none.
  PDSL_ELEMENT std::int64_t used() const { return needed != nullptr && fits() ? *needed : 0; }
};

/// Leaves some totals where the host can read them, and halts all later work if one did not fit. It has one element.
struct ReportSizes {
  static constexpr int most = 8;
  Size sizes[most];
  int count;
  std::int64_t* report;
  std::uint64_t* halt;  ///< This is as in abi::Control.
  std::uint64_t ticket;

  PDSL_ELEMENT void operator()(std::int64_t /*at*/) const {
    for (int at = 0; at < most; ++at) {
      if (at >= count) break;
      report[at] = *sizes[at].needed;
      if (!sizes[at].fits()) *halt = ticket;
    }
  }
};

}  // namespace pdsl::runtime
