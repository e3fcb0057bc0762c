#pragma once
// What the library asks of MPI. A plug-in implements it for each family of MPI, so the library itself links none.

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

namespace pdsl::runtime {

/// Bytes on their way to or from one other rank.
struct Message {
  int rank;
  void* data;
  std::size_t bytes;
};

/// All ranks call the same functions in the same order. None of them throws: an error of MPI's ends all ranks.
class Transport {
 public:
  Transport() = default;
  Transport(const Transport&) = delete;
  Transport& operator=(const Transport&) = delete;
  virtual ~Transport() = default;

  virtual int rank() const = 0;
  virtual int size() const = 0;

  /// Replaces each value by the least of all ranks. A rank that has long to wait here leaves its core to others.
  virtual void least(std::span<std::int64_t> values) = 0;
  virtual void sum(std::span<std::int64_t> values) = 0;
  /// Sends one number to each rank, and gets one from each.
  virtual void swap_numbers(const std::int64_t* to_each, std::int64_t* from_each) = 0;
  /// Fills `all` with the words of every rank in turn. Each rank has as many as `counts` says.
  virtual void gather(const std::uint64_t* own, std::span<const std::int64_t> counts, std::uint64_t* all) = 0;

  /// Starts messages, which may then travel while the caller works. Those between two ranks keep their order.
  virtual void start(std::span<const Message> sends, std::span<const Message> receives) = 0;
  /// Gives MPI a moment to move the messages on.
  virtual void poll() = 0;
  /// Waits for all that have been started.
  virtual void finish() = 0;

  /// Says whether a message may lie in the memory of a GPU of this target.
  virtual bool takes_device_memory(const std::string& target) const = 0;
};

/// What a plug-in's `pdsl_transport_plugin()` gives.
struct TransportPlugin {
  /// This is PDSL_TRANSPORT_VERSION, which cmake/device_version.cmake works out from the text of this file.
  std::uint32_t version;
  /// Says whether the program has started this very MPI.
  bool (*is_started)();
  /// Opens a communicator by its Fortran handle, or else all ranks of the job. It starts MPI if nobody has.
  Transport* (*open)(std::optional<int> communicator);
  /// Has a function called just before MPI ends, whoever ends it.
  void (*call_before_end)(void (*function)());
};

}  // namespace pdsl::runtime
