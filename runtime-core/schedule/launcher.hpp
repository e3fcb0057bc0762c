#pragma once

#include <chrono>

#include "runtime-core/lists/lists.hpp"
#include "runtime-core/schedule/module.hpp"

namespace pdsl::runtime {

/// Seconds and calls by label.
using Profile = std::map<std::string, std::pair<double, std::int64_t>>;

/// Hands a module's kernels and reductions to the device, each with a ticket, and finds out later if one halted.
class Launcher {
 public:
  struct Halt {
    std::uint64_t ticket;
    std::optional<abi::Site> site;  ///< Of a fault. Without one, the lists went stale.
    std::int64_t slot;
    std::optional<std::int64_t> index = {};  ///< That was out of range, if the kernel has said.
  };

  explicit Launcher(State& state);

  /// Makes the columns and slots that a module's kernels use beside the quantities.
  void make_room(const abi::Description& description);
  Turn next_turn() { return {control_.data(), ++ticket_}; }
  /// Queues a kernel.
  void launch(const Module& module, int index, const Lists* lists, std::uint64_t seed, Turn turn);
  /// Queues a `run` or a `reduce`.
  void issue(const Module& module, const abi::Action& action, const Lists* lists, std::uint64_t seed, Turn turn);
  /// Waits for the device, and lets it go on if it has halted.
  std::optional<Halt> settle(const abi::Description& description);
  /// The user's message for a fault. `when` is such as "in step 3".
  std::string explain(const abi::Description& description, const Halt& halt, const std::string& when) const;

  /// Runs an expression of the host's. A value for each particle is left in the scratch column, and any other returned.
  abi::Words evaluate(const Module& module, const abi::Routine& routine);

  /// Does `work`, and if there is a profile waits for the device and adds the time to it.
  template <class Work>
  void timed(std::string_view label, Work work) {
    if (profile == nullptr) return work();
    const auto start = std::chrono::steady_clock::now();
    work();
    state_.device.synchronise();
    auto& [seconds, calls] = (*profile)[std::string(label)];
    seconds += std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    ++calls;
  }

  Profile* profile = nullptr;

 private:
  std::optional<std::int64_t> take_noted_index(std::uint64_t fault);

  State& state_;
  Buffer<abi::Control> control_;
  Buffer<Word> results_;
  std::uint64_t ticket_ = 0;
  std::vector<abi::View> views_;
};

}  // namespace pdsl::runtime
