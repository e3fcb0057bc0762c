#pragma once
// The emulator's stand-in for what CUDA gives device code.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): the names are the vendor's

#include "device_stand_in.hpp"

template <class Value>
Value __shfl_xor_sync(unsigned lanes, Value value, int flip) {
  if (lanes != ~0U) pdsl::emulator::report_fault("the mask of a shuffle leaves out some lanes, which HIP cannot");
  return pdsl::emulator::shuffled(value, flip);
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
