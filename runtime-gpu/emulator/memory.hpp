#pragma once

#include <csignal>
#include <cstddef>
#include <map>

#include "emulator.hpp"

namespace pdsl::emulator {

/// Device memory. It starts as poison, has a guard on each side, and is unmapped for whoever may not touch it just now,
/// so that a wrong access ends the process with a message.
class Memory {
 public:
  enum class Phase {
    idle,     ///< The host may touch managed memory.
    pending,  ///< Work is queued, and the host may touch only pinned memory.
    running,
  };

  static Memory& instance();

  /// Gives null if the system has no more.
  void* allocate(std::size_t bytes, MemoryKind kind);
  bool release(void* memory);
  std::size_t allocated() const { return allocated_; }
  void enter(Phase phase);

  enum class Where { host, managed, device, across_an_edge };
  Where locate(const void* memory, std::size_t bytes) const;
  /// Says whether the bytes between each block and its guards are as they were.
  bool margins_are_intact() const;

 private:
  struct Block {
    char* pages;
    std::size_t page_bytes;
    char* start;
    std::size_t bytes;
    MemoryKind kind;
  };

  Memory();
  static void on_fault(int number, siginfo_t* info, void* context);
  const Block* block_near(const void* address) const;
  static bool is_open(const Block& block, Phase phase) {
    if (phase == Phase::running || block.kind == MemoryKind::pinned) return true;
    return phase == Phase::idle && block.kind == MemoryKind::managed;
  }
  void protect(const Block& block) const;

  std::map<const char*, Block> blocks_;  ///< The keys are the starts of the lower guards.
  std::size_t allocated_ = 0;
  Phase phase_ = Phase::idle;
};

}  // namespace pdsl::emulator
