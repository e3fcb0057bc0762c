#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

State::State(Device& on, const abi::Description& layout, const Box& start)
    : device(on), box(start), globals(on), geometry(on), walls(on), partial_(on) {
  for (const abi::ParticleType& type : layout.types) particles.emplace_back(device, type);
  for (const abi::Interaction& interaction : layout.interactions) {
    Groups& listed = groups.emplace_back(Groups{static_cast<int>(interaction.members.size())});
    for (const abi::Variable& constant : interaction.constants) listed.constant_words += constant.type.size();
  }
  require_globals(layout.carried_slot(0));
  set_box(start);
}

void State::set_box(const Box& changed) {
  box = changed;
  abi::Geometry on_device = box.geometry();
  on_device.facets = walls.assign(box.walls());
  geometry.assign({on_device});
  layout_changed = true;
}

void State::set_allowed_move(double distance) {
  device.run(Store{reinterpret_cast<Word*>(&geometry.data()->allowed_move_squared), {abi::word(distance * distance)}},
             1);
}

void State::require_globals(int slots) {
  if (slots <= global_slots && globals.data() != nullptr) return;
  abi::Words values = globals.read(0, global_slots);
  values.resize(slots + 8);  // a SIMD load of a table's last element takes in the slots after it
  globals.assign(values);
  global_slots = slots;
}

void State::write_globals(int slot, std::span<const Word> values) {
  device.transfer(globals.data() + slot, values.data(), values.size_bytes());
}

void State::reduce(const Word* values, std::int64_t count, abi::Reducer reducer, abi::Scalar scalar, Word* result,
                   Turn turn) {
  if (count == 0) return device.run(Store{result, {abi::identity(reducer, scalar)}}, 1, turn);
  constexpr std::int64_t fan = Fold<double>::fan;
  const int direction = reducer == abi::Reducer::sum ? 0 : reducer == abi::Reducer::min ? -1 : 1;
  Word* free = partial_.reserve(count / (fan - 1) + 16);
  for (Word* to = nullptr; to != result; values = to, free += count) {
    const std::int64_t outputs = (count + fan - 1) / fan;
    to = outputs == 1 ? result : free;
    // Neighbouring threads of a GPU should read neighbouring words, and a CPU thread a run of them.
    const std::int64_t spacing = device.traits().is_gpu ? 1 : fan;
    const std::int64_t stride = device.traits().is_gpu ? outputs : 1;
    const auto fold = [&]<class Value>(Value /*tag*/) {
      device.run(Fold<Value>{reinterpret_cast<const Value*>(values), count, reinterpret_cast<Value*>(to), spacing,
                             stride, direction},
                 outputs, turn);
    };
    if (scalar == abi::Scalar::real) {
      fold(0.0);
    } else {
      fold(std::int64_t{0});
    }
    count = outputs;
  }
}

}  // namespace pdsl::runtime
