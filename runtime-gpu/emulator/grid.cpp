// One fiber runs thread after thread until one has to wait, and only then is another made. So a kernel with no barrier
// and no shuffle is a plain loop.

#include "runtime-gpu/emulator/grid.hpp"

#include <sanitizer/asan_interface.h>

#include <algorithm>
#include <boost/context/fiber.hpp>
#include <boost/context/protected_fixedsize_stack.hpp>
#include <numeric>
#include <span>
#include <vector>

namespace pdsl::emulator {
namespace {

namespace context = boost::context;

/// Stacks with a guard page, kept for the next fiber.
class Stacks {
 public:
  static context::stack_context allocate() {
    if (spare().empty()) return context::protected_fixedsize_stack(bytes).allocate();
    const context::stack_context stack = spare().back();
    spare().pop_back();
    ASAN_UNPOISON_MEMORY_REGION(static_cast<char*>(stack.sp) - outermost_frames, outermost_frames);
    return stack;
  }
  static void deallocate(const context::stack_context& stack) { spare().push_back(stack); }

 private:
  static constexpr std::size_t bytes = 1 << 20;
  // These frames never return, so the sanitizer's marks stay on them.
  static constexpr std::size_t outermost_frames = 1 << 13;
  static std::vector<context::stack_context>& spare() {
    static auto* const stacks = new std::vector<context::stack_context>;
    return *stacks;
  }
};

class ThreadBlock {
 public:
  ThreadBlock(unsigned threads, int warp, const Task& task, std::minstd_rand& random)
      : place{0, 0, threads, warp}, task_(task), random_(random), threads_(threads), order_(threads) {
    std::iota(order_.begin(), order_.end(), 0);
  }

  std::string run(unsigned block) {
    place.block = block;
    std::ranges::shuffle(order_, random_);
    for (started_ = 0; started_ < order_.size();) {
      switch_to(context::fiber(std::allocator_arg, Stacks(),
                               [this](context::fiber&& scheduler) { return start_threads(std::move(scheduler)); }));
    }
    while (waiting_ > 0 && fault_.empty()) {
      if (!release_warps() && !release_barrier()) {
        const bool at_shuffle = std::ranges::count(threads_, State::at_shuffle, &Thread::state) > 0;
        return at_shuffle ? "divergence: only some lanes of a warp came to a shuffle"
                          : "divergence: only some threads of a block came to a barrier";
      }
      std::ranges::shuffle(order_, random_);
      for (const unsigned index : order_) {
        if (threads_[index].state != State::ready) continue;
        place.thread = index;
        --waiting_;
        switch_to(std::move(threads_[index].parked));
      }
    }
    return fault_;
  }

  void wait_at_barrier() { wait(State::at_barrier); }

  std::uint64_t shuffle(std::uint64_t value, int flip) {
    if (flip >= place.warp) {
      fault_ = "a shuffle reaches lane " + std::to_string(flip) + " of a warp of " + std::to_string(place.warp);
    }
    Thread& thread = threads_[place.thread];
    thread.given = value;
    thread.flip = flip % place.warp;
    wait(State::at_shuffle);
    return thread.taken;
  }

  Place place;

 private:
  enum class State { done, at_barrier, at_shuffle, ready };
  struct Thread {
    State state = State::done;
    context::fiber parked;
    std::uint64_t given = 0;
    std::uint64_t taken = 0;
    int flip = 0;
  };

  context::fiber start_threads(context::fiber&& scheduler) {
    scheduler_ = std::move(scheduler);
    while (started_ < order_.size()) {
      place.thread = order_[started_++];
      task_.run(task_.closure);
      threads_[place.thread].state = State::done;
    }
    return std::move(scheduler_);
  }

  void switch_to(context::fiber&& fiber) {
    context::fiber paused = std::move(fiber).resume();
    threads_[place.thread].parked = std::move(paused);
  }

  void wait(State state) {
    threads_[place.thread].state = state;
    ++waiting_;
    context::fiber back = std::move(scheduler_).resume();
    scheduler_ = std::move(back);
  }

  bool release_warps() {
    bool any = false;
    for (std::size_t first = 0; first + place.warp <= threads_.size(); first += place.warp) {
      const std::span lanes = std::span(threads_).subspan(first, place.warp);
      if (std::ranges::count(lanes, State::at_shuffle, &Thread::state) < place.warp) continue;
      for (int lane = 0; lane < place.warp; ++lane) {
        lanes[lane].taken = lanes[lane ^ lanes[lane].flip].given;
        lanes[lane].state = State::ready;
      }
      any = true;
    }
    return any;
  }

  bool release_barrier() {
    if (std::ranges::count(threads_, State::at_barrier, &Thread::state) < std::ssize(threads_)) return false;
    for (Thread& thread : threads_) thread.state = State::ready;
    return true;
  }

  const Task& task_;
  std::minstd_rand& random_;
  std::vector<Thread> threads_;
  std::vector<unsigned> order_;
  std::size_t started_ = 0;
  int waiting_ = 0;
  context::fiber scheduler_;
  std::string fault_;
};

ThreadBlock* current_block = nullptr;  // The queue's lock guards this.

}  // namespace

std::string run_grid(unsigned blocks, unsigned threads, int warp, const Task& thread, std::minstd_rand& random) {
  std::vector<unsigned> order(blocks);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::shuffle(order, random);
  ThreadBlock block(threads, warp, thread, random);
  current_block = &block;
  std::string fault;
  for (auto index = order.begin(); index != order.end() && fault.empty(); ++index) fault = block.run(*index);
  current_block = nullptr;
  return fault;
}

Place place() { return current_block->place; }
void barrier() { current_block->wait_at_barrier(); }
std::uint64_t shuffle_xor(std::uint64_t value, int flip) { return current_block->shuffle(value, flip); }

}  // namespace pdsl::emulator
