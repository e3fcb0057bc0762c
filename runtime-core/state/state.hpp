#pragma once

#include "runtime-core/state/box.hpp"
#include "runtime-core/state/groups.hpp"
#include "runtime-core/state/particles.hpp"

namespace pdsl::runtime {

/// All that a simulation has at one moment, whichever module is run on it.
struct State {
  State(Device& on, const abi::Description& layout, const Box& start);

  void set_box(const Box& changed);
  void set_allowed_move(double distance);
  /// Makes room for at least this many slots of globals, and keeps those there are.
  void require_globals(int slots);
  void write_globals(int slot, std::span<const Word> values);

  /// Reduces values on the device in an order that depends on their count alone.
  void reduce(const Word* values, std::int64_t count, abi::Reducer reducer, abi::Scalar scalar, Word* result,
              Turn turn = {});

  Device& device;
  Box box;
  std::vector<Particles> particles;  ///< By type.
  std::vector<Groups> groups;        ///< By interaction.
  std::int64_t step = 0;
  std::uint64_t seed = 0;
  bool layout_changed = true;  ///< Particles came or went, or the box changed, since the lists were built.
  bool groups_changed = true;

  Buffer<Word> globals;
  int global_slots = 0;
  Buffer<abi::Geometry> geometry;
  Buffer<double> walls;

 private:
  Buffer<Word> partial_;
};

}  // namespace pdsl::runtime
