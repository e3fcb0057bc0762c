#pragma once

#include "execution_policy.h"

namespace thrust {

template <class Policy, class Key, class Value>
void stable_sort_by_key(Policy policy, Key* first, Key* end, Value* values) {
  char* scratch = policy.allocator.allocate(pdsl::emulator::sort_scratch_bytes<Key, Value>(end - first));
  pdsl::emulator::enqueue_sort(scratch, first, first, values, values, end - first, 8 * sizeof(Key));
}

}  // namespace thrust
