#pragma once

#include "execution_policy.h"

namespace thrust {

template <class Policy, class Value>
void exclusive_scan(Policy /*policy*/, const Value* first, const Value* end, Value* to, Value start) {
  pdsl::emulator::enqueue_scan(first, to, end - first, start);
}

}  // namespace thrust
