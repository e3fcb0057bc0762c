#include "runtime-cpu/memory.hpp"

#include <fmt/format.h>
#include <sys/mman.h>

#include <cstdlib>

#include "runtime-core/device/device.hpp"
#include "runtime-core/state/machine_memory.hpp"

namespace pdsl::runtime {
namespace {

constexpr std::size_t cache_line = 64;
constexpr std::size_t huge_page = 2 << 20;
constexpr std::size_t shared_bytes = 16 * huge_page;  ///< Only the pages that get used cost anything.

}  // namespace

void Memory::Free::operator()(char* block) const { std::free(block); }

std::size_t Memory::bytes_held() const {
  std::size_t total = 0;
  for (const auto& [array, block] : alone_) total += block.get_deleter().bytes;
  return total;
}

Memory::Block Memory::new_block(std::size_t bytes, std::size_t alignment) {
  const std::size_t size = (bytes / alignment + 1) * alignment;
  // Linux lends memory that it does not have, and later ends the process without a word. So a large array asks first.
  constexpr std::size_t worth_asking = 16 * huge_page;
  const bool has_room = size < worth_asking || bytes_held() + size <= memory_within_reach();
  Block block(has_room ? static_cast<char*>(std::aligned_alloc(alignment, size)) : nullptr, Free{size});
  if (!block) throw Failure(fmt::format("out of memory: {} MiB more were needed", size >> 20));
  if (alignment == huge_page) madvise(block.get(), size, MADV_HUGEPAGE);
  return block;
}

/// Gives the first gap that will do, if any.
char* Memory::find_shared_room(std::size_t bytes) {
  if (!shared_) shared_ = new_block(shared_bytes, huge_page);
  char* start = shared_.get();
  for (const auto& [array, size] : in_shared_) {
    if (start + bytes <= array) break;
    start = array + size;
  }
  return static_cast<std::size_t>(start - shared_.get()) + bytes <= shared_bytes ? start : nullptr;
}

// Odd numbers of lines, in sizes and in offsets, keep like arrays from competing for the same sets of the cache.
void* Memory::allocate(std::size_t bytes) {
  const bool is_small = bytes < huge_page / 16;
  if (!is_small && bytes < 2 * huge_page) {
    const std::size_t size = ((bytes / cache_line + 1) | 1) * cache_line;
    if (char* array = find_shared_room(size)) return in_shared_.emplace(array, size).first->first;
  }
  const std::size_t offset = is_small ? 0 : blocks_made_++ * 67 % 2048 * cache_line;
  Block block = new_block(offset + bytes, is_small ? cache_line : huge_page);
  char* array = block.get() + offset;
  alone_.emplace(array, std::move(block));
  return array;
}

void Memory::release(void* array) noexcept {
  if (in_shared_.erase(static_cast<char*>(array)) == 0) alone_.erase(array);
}

}  // namespace pdsl::runtime
