#pragma once

#include <memory>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "runtime-core/device/jobs.hpp"

namespace pdsl::runtime {

/// A run cannot go on. A fault in what the user gave is a UserError.
struct Failure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// The simulation itself went wrong, as in a blow-up. The message is whole, with any place in the source.
struct Fault : Failure {
  using Failure::Failure;
};

/// Work that is skipped once a kernel with an earlier ticket has halted.
struct Turn {
  const abi::Control* control = nullptr;
  std::uint64_t ticket = 0;
};

template <class Element>
class Buffer;

/// Where a simulation lives. Work runs in the order given, and may still be in flight when a call returns.
class Device {
 public:
  struct Traits {
    std::string name;
    std::string platform;      ///< As in abi::Module.
    std::string architecture;  ///< Of a GPU, such as sm_80.
    bool is_gpu = false;
  };
  struct Counts {
    std::int64_t launches = 0;
    std::int64_t syncs = 0;
    std::int64_t allocations = 0;
  };
  struct ListSize {
    std::int64_t needed;  ///< Entries of room. If there were fewer, nothing is usable.
    std::int64_t rows;
    bool out_of_memory;
  };

  Device() = default;
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;
  virtual ~Device() = default;

  const Traits& traits() const { return traits_; }
  const Counts& counts() const { return counts_; }

  virtual void* allocate(std::size_t bytes) = 0;
  virtual void release(void* memory) noexcept = 0;
  /// Copies to or from the host, after all earlier work.
  virtual void transfer(void* to, const void* from, std::size_t bytes) = 0;
  virtual void synchronise() = 0;

  /// Runs a module's kernel, which would take one core roughly `cycles`.
  virtual void launch(abi::Entry entry, abi::Launch launch, const abi::View* views, double cycles, bool has_loops) = 0;
  virtual void run(const Job& job, std::int64_t count, Turn turn) = 0;
  void run(const Job& job, std::int64_t count) { run(job, count, {}); }
  /// A stable sort: `order` gets the elements by key, and `starts`, which has `bins` + 1 elements, where each key
  /// starts.
  virtual void sort(const Index* keys, std::int64_t count, std::int64_t bins, Index* order, Index* starts) = 0;
  /// Replaces counts by their exclusive sums, and puts the total after them.
  virtual void scan(std::int64_t* counts, std::int64_t count) = 0;

  /// A faster inner loop for what FillEntries<Neighbors> does, if the device has one that suits. It may add records
  /// that are just out of reach. It leaves a sketch of where the records were.
  virtual std::optional<ListSize> list_neighbors(const Neighbors& /*search*/, const Ell& /*list*/,
                                                 std::int64_t /*room*/, Buffer<float>& /*sketch*/) {
    return std::nullopt;
  }
  /// For a list from `list_neighbors`: whether it is sure to have each pair in which its own particle has strayed
  /// the farther.
  virtual bool misses_no_pair(const Audit& /*audit*/, const Ell& /*list*/, Buffer<float>& /*sketch*/) { return false; }

 protected:
  Traits traits_;
  Counts counts_;
};

/// Whether code for these architectures, joined by "+", runs on a GPU. A later NVIDIA one compiles the PTX for itself.
inline bool runs_on(const std::string& architectures, const std::string& device) {
  const auto generation = [](const std::string& name) {
    return name.rfind("sm_", 0) == 0 ? std::strtol(name.c_str() + 3, nullptr, 10) : 0;
  };
  std::istringstream list(architectures);
  for (std::string name; std::getline(list, name, '+');) {
    if (name == device || (generation(name) > 0 && generation(name) <= generation(device))) return true;
  }
  return architectures.empty();
}

/// What a GPU plug-in's `pdsl_plugin()` gives. Both throw Failure with the reason that there is no device.
struct Plugin {
  int version;
  int (*count)();
  Device* (*open)(int index, int emulated_warp);
};

/// An array on a device that only ever grows.
template <class Element>
class Buffer {
 public:
  /// Elements past the room, which a loop may read and not use.
  static constexpr std::int64_t margin = 32;

  explicit Buffer(Device& device) : memory_(nullptr, Release{&device}) {}

  Element* data() const { return memory_.get(); }
  std::int64_t room() const { return room_; }

  /// Makes room, with some to spare. The contents are lost if it has to grow.
  Element* reserve(std::int64_t count) {
    if (count <= room_ && memory_) return data();
    const std::int64_t wanted = count + count / 8 + 32;
    room_ = 0;
    memory_.reset();
    memory_.reset(static_cast<Element*>(device().allocate((wanted + margin) * sizeof(Element))));
    room_ = wanted;
    return data();
  }

  Element* assign(const std::vector<Element>& values) {
    device().transfer(reserve(static_cast<std::int64_t>(values.size())), values.data(),
                      values.size() * sizeof(Element));
    return data();
  }

  std::vector<Element> read(std::int64_t first, std::int64_t count) const {
    std::vector<Element> values(count);
    device().transfer(values.data(), data() + first, count * sizeof(Element));
    return values;
  }

 private:
  struct Release {
    Device* device;
    void operator()(Element* memory) const { device->release(memory); }
  };
  Device& device() const { return *memory_.get_deleter().device; }

  std::unique_ptr<Element, Release> memory_;
  std::int64_t room_ = 0;
};

}  // namespace pdsl::runtime
