#pragma once

#include "runtime-gpu/queue.hpp"

namespace pdsl::gpu {

/// With eight values for each thread, a million values need two levels.
constexpr std::int64_t reduction_fan = 8 * block_threads;

/// Does one output of a Fold in each block. Neighbouring threads read neighbouring values, and then join their parts in
/// a tree. The order depends on the count alone.
template <class Value>
__global__ void PDSL_LAUNCH_BOUNDS(1) fold_by_blocks(const runtime::Fold<Value> fold, const runtime::Guard guard) {
  if (is_halted(guard)) return;
  const Value* values = fold.from + blockIdx.x * fold.fan;
  const auto count = static_cast<unsigned>(runtime::lesser(fold.count - blockIdx.x * fold.fan, fold.fan));
  const unsigned thread = threadIdx.x;
  auto* parts = shared_array<Value, block_threads>();

  if (thread < count) {
    Value part = values[thread];
    for (unsigned at = thread + block_threads; at < count; at += block_threads) part = fold.combine(part, values[at]);
    parts[thread] = part;
  }
  for (unsigned half = block_threads / 2; half > 0; half /= 2) {
    if (half >= count) continue;
    __syncthreads();
    if (thread < half && thread + half < count) parts[thread] = fold.combine(parts[thread], parts[thread + half]);
  }
  if (thread == 0) fold.to[blockIdx.x] = parts[0];
}

}  // namespace pdsl::gpu
