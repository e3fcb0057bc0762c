#pragma once

#include <bit>

#include "tests/ptx/grid.hpp"

namespace pdsl::ptx {

inline bool has_lane(Lanes lanes, int lane) { return (lanes >> lane & 1) != 0; }

template <class Work>
void for_each_lane(Lanes lanes, Work work) {
  for (; lanes != 0; lanes &= lanes - 1) work(std::countr_zero(lanes));
}

/// What the warps of the block at hand have in common.
struct Block {
  const Grid& grid;
  unsigned threads;
  std::uint64_t first_serial;  ///< A Writer has this number for the launch's first block.
  unsigned number = 0;
  std::uint32_t barriers = 0;
  unsigned ayes = 0;  ///< So many threads came to the last barrier with a predicate that held.
  Region shared{grid.kernel.shared_bytes};
  Counts counts = {};
};

/// Where each lane's access lands.
struct Places {
  std::array<std::byte*, warp_width> of_lane;
  /// Another thread has written the global memory of these lanes, with nothing to order the two. They may write only
  /// what is there already.
  Lanes contested = 0;

  std::byte* operator[](int lane) const { return of_lane[lane]; }
};

/// Lanes that branch apart become paths of their own. The path of the lowest rank runs, and paths that come
/// to the same instruction are one again. That is close to what the hardware does, and so gives fair counts.
class Warp {
 public:
  Warp(Block& block, unsigned first_thread);

  /// Puts every lane at the start of the kernel, for the block's present number.
  void start();
  /// Runs until each lane has ended or waits at a barrier.
  void run();
  /// Gives a barrier that lanes wait at, or null.
  const Instruction* barrier() const;
  bool is_whole_at(const Instruction* barrier) const;
  void pass_barrier();

  // The rest is for instructions.
  const Block& block() const { return block_; }
  Lanes lanes() const { return lanes_; }
  const Register& read(Operand operand) const {
    return operand.is_constant ? program_.constants[operand.index] : registers_[operand.index];
  }
  Register& writable(Operand operand) { return registers_[operand.index]; }
  void write(Operand operand, Lanes lanes, const Register& values) {
    Register& to = writable(operand);
    for (std::uint64_t lane = 0; lane < warp_width; ++lane) {
      to[lane] = (std::uint64_t{lanes} >> lane & 1) != 0 ? values[lane] : to[lane];
    }
  }
  Lanes lanes_where(Operand predicate) const;

  /// Checks and counts an access of `bytes` for each lane. This and its helpers are in locate.cpp.
  Places locate(const Instruction& instruction, Operand address, Lanes lanes, std::size_t bytes, bool writes);

 private:
  enum class State { ready, at_warp_sync, at_barrier };
  struct Path {
    int at;
    Lanes lanes;
    State state = State::ready;
  };

  int rank_of(const Path& path) const { return program_.code[path.at].rank; }
  std::optional<Path> take_earliest_path();
  void follow(Path path);
  void execute(const Instruction& instruction, Lanes lanes);
  void steer(Path path, Lanes acting);
  void add_path(int at, Lanes lanes, State state = State::ready);
  bool have_all_come(const Instruction& instruction, Lanes acting) const;

  bool locate_whole_read(const Instruction& instruction, const Register& bases, Lanes lanes, std::size_t bytes,
                         Places& places);
  void locate_for_lane(const Instruction& instruction, std::uint64_t address, int lane, std::size_t bytes, bool writes,
                       Places& places);
  bool meets_another_writer(Location location, int lane, std::size_t bytes, bool writes);

  Block& block_;
  const Program& program_;
  unsigned first_thread_;
  Lanes lanes_;
  Lanes ended_ = 0;
  std::uint16_t warp_syncs_ = 0;
  std::vector<Path> paths_;
  std::unique_ptr<Register[]> registers_;
  std::vector<std::byte> local_;  ///< Each lane has its part, one after another.
};

}  // namespace pdsl::ptx
