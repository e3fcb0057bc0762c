#pragma once

#include <vector>

#include "runtime-core/device/device.hpp"

namespace pdsl::runtime {

/// An array on a device that only ever grows.
template <class Element>
class Buffer {
 public:
  /// A loop may read this many elements past the room, if it does not use them.
  static constexpr std::int64_t margin = 32;

  explicit Buffer(Device& device, Residence residence = Residence::device)
      : memory_(nullptr, Release{&device}), residence_(residence) {}

  Element* data() const { return memory_.get(); }
  std::int64_t room() const { return room_; }

  /// Makes room, with some to spare. The contents are lost if it has to grow.
  Element* reserve(std::int64_t count) {
    if (count <= room_ && memory_) return data();
    // An eighth more covers how lists and ghosts vary from one build to the next.
    const std::int64_t wanted = count + count / 8 + 32;
    room_ = 0;
    memory_.reset();
    memory_.reset(static_cast<Element*>(device().allocate((wanted + margin) * sizeof(Element), residence_)));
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

  Element read(std::int64_t at) const { return read(at, 1).front(); }

 private:
  struct Release {
    Device* device;
    void operator()(Element* memory) const { device->release(memory); }
  };
  Device& device() const { return *memory_.get_deleter().device; }

  std::unique_ptr<Element, Release> memory_;
  Residence residence_;
  std::int64_t room_ = 0;
};

}  // namespace pdsl::runtime
