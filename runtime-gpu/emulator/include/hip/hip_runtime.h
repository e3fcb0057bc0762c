#pragma once
// The emulator's stand-in for what HIP gives device code.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): the names are the vendor's

#include "../device_stand_in.hpp"

template <class Value>
Value __shfl_xor(Value value, int flip) {
  return pdsl::emulator::shuffled(value, flip);
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
