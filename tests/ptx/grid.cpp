#include "tests/ptx/grid.hpp"

#include <fmt/format.h>

#include <bit>

#include "tests/ptx/warp.hpp"

namespace pdsl::ptx {
namespace {

/// Takes the warps to their next barrier, and through it. Returns false once they have all ended.
bool run_to_barrier(Block& block, std::vector<Warp>& warps) {
  // Every other block goes backward, so that no order of the warps can be relied on.
  for (std::size_t at = 0; at < warps.size(); ++at) warps[block.number % 2 == 0 ? at : warps.size() - 1 - at].run();

  const Instruction* barrier = nullptr;
  for (const Warp& warp : warps) barrier = barrier != nullptr ? barrier : warp.barrier();
  if (barrier == nullptr) return false;

  block.ayes = 0;
  for (const Warp& warp : warps) {
    if (!warp.is_whole_at(barrier)) {
      throw Fault(fmt::format("line {}: only some threads of a block came to a barrier", barrier->line));
    }
    block.ayes += std::popcount(warp.lanes_where(barrier->operands.back()) & warp.lanes());
  }
  ++block.barriers;
  for (Warp& warp : warps) warp.pass_barrier();
  return true;
}

}  // namespace

Counts run(const Grid& grid) {
  static std::uint64_t blocks_so_far = 0;
  Block block{.grid = grid, .threads = grid.threads, .first_serial = blocks_so_far + 1};
  blocks_so_far += grid.blocks;
  std::vector<Warp> warps;
  for (unsigned first = 0; first < grid.threads; first += warp_width) warps.emplace_back(block, first);

  try {
    for (; block.number < grid.blocks; ++block.number) {
      std::ranges::fill(block.shared.bytes, Region::poison);
      for (Warp& warp : warps) warp.start();
      while (run_to_barrier(block, warps)) {
      }
    }
  } catch (const Fault& fault) {
    throw Fault(fmt::format("{}, block {}, {}", grid.kernel.name, block.number, fault.what()));
  }
  return block.counts;
}

}  // namespace pdsl::ptx
