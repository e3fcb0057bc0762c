#include "runtime-gpu/emulator/memory.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>

namespace pdsl::emulator {
namespace {

constexpr std::size_t guard = 1 << 16;  // This is a whole number of pages on any system.
constexpr std::size_t alignment = 256;
/// As a double it is NaN, and as an index far out of range.
constexpr char poison = '\xFF';
constexpr char margin = '\xA5';

struct sigaction earlier_handler;

std::size_t rounded_up(std::size_t bytes, std::size_t unit) { return (bytes + unit - 1) / unit * unit; }

}  // namespace

Memory& Memory::instance() {
  static auto* const memory = new Memory;  // This must outlive every simulation, even a static one.
  return *memory;
}

Memory::Memory() {
  struct sigaction handler {};
  handler.sa_sigaction = on_fault;
  handler.sa_flags = SA_SIGINFO | SA_ONSTACK;
  sigaction(SIGSEGV, &handler, &earlier_handler);
}

void Memory::on_fault(int /*number*/, siginfo_t* info, void* /*context*/) {
  const Memory& memory = instance();
  if (memory.block_near(info->si_addr) == nullptr) {
    // The fault is not ours. The access is tried again, and goes to the earlier handler.
    sigaction(SIGSEGV, &earlier_handler, nullptr);
    return;
  }
  std::fputs(memory.phase_ == Phase::running   ? "emulator: a kernel went out of bounds\n"
             : memory.phase_ == Phase::pending ? "emulator: the host touched device memory with work in flight\n"
                                               : "emulator: the host touched memory that only the device can\n",
             stderr);
  std::abort();
}

const Memory::Block* Memory::block_near(const void* address) const {
  const auto* byte = static_cast<const char*>(address);
  const auto after = blocks_.upper_bound(byte);
  if (after == blocks_.begin()) return nullptr;
  const Block& block = std::prev(after)->second;
  return std::less<>()(byte, block.pages + block.page_bytes + guard) ? &block : nullptr;
}

void Memory::protect(const Block& block) const {
  mprotect(block.pages, block.page_bytes, is_open(block, phase_) ? PROT_READ | PROT_WRITE : PROT_NONE);
}

void* Memory::allocate(std::size_t bytes, MemoryKind kind) {
  const std::size_t page_bytes = rounded_up(bytes + alignment, sysconf(_SC_PAGESIZE));
  void* mapping = mmap(nullptr, page_bytes + 2 * guard, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapping == MAP_FAILED) return nullptr;
  char* pages = static_cast<char*>(mapping) + guard;
  if (mprotect(pages, page_bytes, PROT_READ | PROT_WRITE) != 0) {
    munmap(mapping, page_bytes + 2 * guard);
    return nullptr;
  }
  const Block block{pages, page_bytes, pages + page_bytes - rounded_up(bytes, alignment), bytes, kind};
  std::memset(pages, margin, page_bytes);
  std::memset(block.start, poison, bytes);
  protect(block);
  blocks_.emplace(pages - guard, block);
  allocated_ += bytes;
  return block.start;
}

bool Memory::release(void* memory) {
  const Block* block = block_near(memory);
  if (block == nullptr || block->start != memory) return false;
  allocated_ -= block->bytes;
  munmap(block->pages - guard, block->page_bytes + 2 * guard);
  blocks_.erase(block->pages - guard);
  return true;
}

void Memory::enter(Phase phase) {
  const Phase before = phase_;
  phase_ = phase;
  for (auto block = blocks_.begin(); phase != before && block != blocks_.end(); ++block) {
    if (is_open(block->second, phase) != is_open(block->second, before)) protect(block->second);
  }
}

Memory::Where Memory::locate(const void* memory, std::size_t bytes) const {
  const Block* block = block_near(memory);
  const auto* first = static_cast<const char*>(memory);
  if (block == nullptr) return Where::host;
  if (first < block->start || first + bytes > block->start + block->bytes) return Where::across_an_edge;
  return block->kind == MemoryKind::managed ? Where::managed : Where::device;
}

bool Memory::margins_are_intact() const {
  const auto is_intact = [](const char* first, const char* end) {
    return std::count(first, end, margin) == end - first;
  };
  return std::ranges::all_of(blocks_, [&](const auto& entry) {
    const Block& block = entry.second;
    return is_intact(block.start - alignment, block.start) &&
           is_intact(block.start + block.bytes, block.pages + block.page_bytes);
  });
}

}  // namespace pdsl::emulator
