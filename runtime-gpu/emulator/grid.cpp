// One fiber runs thread after thread until one has to wait, and only then is another made. So a kernel with no barrier
// and no shuffle is a plain loop.

#include "runtime-gpu/emulator/grid.hpp"

#include <sanitizer/asan_interface.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <boost/context/fiber.hpp>
#include <boost/context/protected_fixedsize_stack.hpp>
#include <future>
#include <map>
#include <numeric>
#include <span>
#include <vector>

namespace pdsl::emulator {
namespace {

namespace context = boost::context;

/// Stacks with a guard page, kept for the next fiber. One thread of the host uses them at a time.
using SpareStacks = std::vector<context::stack_context>;

class Stacks {
 public:
  explicit Stacks(SpareStacks& spare) : spare_(&spare) {}

  context::stack_context allocate() {
    if (spare_->empty()) {
      context::stack_context stack = context::protected_fixedsize_stack(bytes).allocate();
      // If all stacks began at the same place in a page, they would fight over a few sets of the cache.
      const std::size_t skipped = made_++ % 16 * 256;
      stack.sp = static_cast<char*>(stack.sp) - skipped;
      stack.size -= skipped;
      return stack;
    }
    const context::stack_context stack = spare_->back();
    spare_->pop_back();
    ASAN_UNPOISON_MEMORY_REGION(static_cast<char*>(stack.sp) - outermost_frames, outermost_frames);
    return stack;
  }
  void deallocate(const context::stack_context& stack) { spare_->push_back(stack); }

 private:
  static constexpr std::size_t bytes = 1 << 20;
  // These frames never return, so the sanitizer's marks stay on them.
  static constexpr std::size_t outermost_frames = 1 << 13;
  static inline std::atomic<std::size_t> made_ = 0;
  SpareStacks* spare_;
};

class ThreadBlock {
 public:
  ThreadBlock(const Shape& shape, const Task& task, std::minstd_rand::result_type seed, SpareStacks& stacks)
      : place{0, 0, shape.threads, shape.warp},
        task_(task),
        random_(seed),
        stacks_(stacks),
        threads_(shape.threads),
        order_(shape.threads) {
    std::iota(order_.begin(), order_.end(), 0);
  }

  std::string run(unsigned block) {
    place.block = block;
    shared_.clear();
    std::ranges::shuffle(order_, random_);
    for (started_ = 0; started_ < order_.size();) {
      switch_to(context::fiber(std::allocator_arg, stacks_,
                               [this](context::fiber&& scheduler) { return start_threads(std::move(scheduler)); }));
    }
    while (waiting_ > 0 && fault_.empty()) {
      if (!release_warps() && !release_barrier()) {
        const bool at_shuffle = std::ranges::count(threads_, State::at_shuffle, &Thread::state) > 0;
        return at_shuffle ? "divergence: only some lanes of a warp came to a shuffle"
                          : "divergence: only some threads of a block came to a barrier";
      }
      // Each round goes the other way, so any two threads run in both orders.
      std::ranges::reverse(order_);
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

  void* shared_memory(const void* key, std::size_t bytes) {
    const auto [array, is_new] = shared_.try_emplace(key, bytes, poison);
    if (!is_new) return array->second.data();
    constexpr std::size_t most_bytes = 48 << 10;  // NVIDIA gives no more to a kernel that does not ask.
    std::size_t total = 0;
    for (const auto& [other, contents] : shared_) total += contents.size();
    if (total > most_bytes) fault_ = "a block has " + std::to_string(total) + " bytes of shared memory";
    return array->second.data();
  }

  void report_fault(const char* message) { fault_ = message; }

  Place place;

 private:
  static constexpr char poison = '\xFF';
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
  std::minstd_rand random_;
  Stacks stacks_;
  std::map<const void*, std::vector<char>> shared_;
  std::vector<Thread> threads_;
  std::vector<unsigned> order_;
  std::size_t started_ = 0;
  int waiting_ = 0;
  context::fiber scheduler_;
  std::string fault_;
};

thread_local ThreadBlock* current_block = nullptr;

}  // namespace

std::string run_grid(const Shape& shape, const Task& thread, std::minstd_rand& random) {
  // The queue's lock guards these.
  static auto* const stacks = new std::array<SpareStacks, 2>;

  std::vector<unsigned> order(shape.blocks);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::shuffle(order, random);
  std::atomic<std::size_t> next = 0;
  const auto run_blocks = [&](int worker, std::minstd_rand::result_type seed) {
    ThreadBlock block(shape, thread, seed, stacks->at(worker));
    current_block = &block;
    std::string fault;
    for (std::size_t at = 0; fault.empty() && (at = next++) < order.size();) fault = block.run(order[at]);
    current_block = nullptr;
    return fault;
  };

  // The second thread lasts for one launch, so that a fork never has to think of it.
  std::future<std::string> second;
  if (shape.overlaps && shape.blocks > 1) second = std::async(std::launch::async, run_blocks, 1, random());
  const std::string fault = run_blocks(0, random());
  const std::string other_fault = second.valid() ? second.get() : "";
  return fault.empty() ? other_fault : fault;
}

Place place() { return current_block->place; }
void barrier() { current_block->wait_at_barrier(); }
std::uint64_t shuffle_xor(std::uint64_t value, int flip) { return current_block->shuffle(value, flip); }
void* shared_memory(const void* key, std::size_t bytes) { return current_block->shared_memory(key, bytes); }
void report_fault(const char* message) { current_block->report_fault(message); }

}  // namespace pdsl::emulator
