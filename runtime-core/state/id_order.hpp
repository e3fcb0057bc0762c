#pragma once

#include "runtime-core/state/particles.hpp"
#include "runtime-core/state/reductions.hpp"
#include "runtime-core/state/versions.hpp"

namespace pdsl::runtime {

/// Puts particles into the order of their ids, on the device. It sorts a type again only when its slots have changed.
class IdOrder {
 public:
  IdOrder(Device& device, std::size_t types);

  /// Gives a type's slots in the order of their ids.
  const Buffer<Index>& slots(int type, const Particles& particles, const Versions& versions);
  /// Reads the first `components` of a column in the order of those slots.
  abi::Words read(const Particles& particles, const Buffer<Index>& slots, abi::Column column, int components);

 private:
  struct Sorted {
    Buffer<Index> slots;
    Versions versions = {};
    std::int64_t count = 0;
  };

  void sort(const Particles& particles, Buffer<Index>& slots);

  Device& device_;
  std::vector<Sorted> types_;
  Reductions reductions_;
  Buffer<Word> words_;
  Buffer<Index> keys_;
  Buffer<Index> starts_;
  Buffer<Index> by_digit_;
};

}  // namespace pdsl::runtime
