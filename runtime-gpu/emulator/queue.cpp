// The emulator's side of the vendors' host calls. All streams of a process share one queue.

#include <array>
#include <cstring>
#include <memory>
#include <mutex>
#include <sstream>
#include <utility>

#include "runtime-gpu/emulator/grid.hpp"
#include "runtime-gpu/emulator/memory.hpp"

namespace pdsl::emulator {
namespace {

struct Work {
  Task task;
  Shape shape = {};  ///< This has no blocks if the work is not a kernel.
};

struct Machine {
  std::recursive_mutex lock;
  Traits traits;
  std::minstd_rand random;
  std::vector<Work> queue;
  std::string failure;  ///< As on a real device, a failure stays.
};

Machine& machine() {
  static auto* const one = new Machine;
  return *one;
}

thread_local int warp_of_new_streams = 32;

void push(const Work& work) {
  const std::scoped_lock lock(machine().lock);
  machine().queue.push_back(work);
  Memory::instance().enter(Memory::Phase::pending);
}

Status push_kernel(const Stream* stream, Shape shape, std::size_t argument_bytes, Task thread) {
  // This is the least that any device of either vendor allows. HIP counts all threads in 32 bits.
  const bool is_within_limits = shape.blocks > 0 && shape.blocks < 1U << 31 && shape.threads > 0 &&
                                shape.threads <= 1024 && std::uint64_t{shape.blocks} * shape.threads >> 32 == 0 &&
                                argument_bytes <= 4096;
  // Our streams do not wait for the default one, so work on that would be out of order.
  if (!is_within_limits || stream == nullptr) {
    thread.destroy(thread.closure);
    return is_within_limits ? invalid_value : invalid_configuration;
  }
  shape.warp = stream->warp;
  push({thread, shape});
  return success;
}

}  // namespace

void configure(int warp) {
  const std::scoped_lock lock(machine().lock);
  warp_of_new_streams = warp;
  Traits traits;
  const char* settings = std::getenv("PDSL_EMULATOR");
  std::istringstream words(settings != nullptr ? settings : "");
  for (std::string word; words >> word;) {
    const std::uint64_t number = std::strtoull(word.c_str() + word.find('=') + 1, nullptr, 10);
    if (word.starts_with("seed=")) traits.seed = number;
    if (word.starts_with("memory=")) traits.memory = number;
    if (word.starts_with("multiprocessors=")) traits.multiprocessors = static_cast<int>(number);
    traits.has_driver &= word != "no_driver";
    traits.has_device &= word != "no_device";
    traits.concurrent_access &= word != "no_concurrent_access";
    traits.migration &= word != "no_migration";
  }
  machine().traits = traits;
  machine().random.seed(traits.seed);
  machine().failure.clear();
}

Traits traits() {
  const std::scoped_lock lock(machine().lock);
  return machine().traits;
}

const char* describe(Status status) {
  constexpr std::array texts = {"no error",           "invalid value",
                                "out of memory",      "invalid launch configuration",
                                "no driver",          "no device",
                                "invalid device",     "invalid function",
                                "wrong architecture", "",
                                "no such kernel",     ""};
  return status == launch_failure ? machine().failure.c_str() : texts[status];
}

Stream* make_stream() { return new Stream{warp_of_new_streams}; }

Status allocate(void** memory, std::size_t bytes, MemoryKind kind) {
  const std::scoped_lock lock(machine().lock);
  // As on a real device, managed memory does not run out.
  if (kind == MemoryKind::device && bytes > free_memory()) return out_of_memory;
  *memory = Memory::instance().allocate(bytes, kind);
  return *memory != nullptr ? success : out_of_memory;
}

std::size_t free_memory() {
  const std::scoped_lock lock(machine().lock);
  return traits().memory - std::min(traits().memory, Memory::instance().allocated());
}

Status release(void* memory) {
  const std::scoped_lock lock(machine().lock);
  const Status status = synchronise();
  return Memory::instance().release(memory) ? status : invalid_value;
}

Status check_managed(const void* memory, std::size_t bytes) {
  const std::scoped_lock lock(machine().lock);
  if (!traits().concurrent_access || !traits().migration) return invalid_device;
  return Memory::instance().locate(memory, bytes) == Memory::Where::managed ? success : invalid_value;
}

Status launch_overlapping(const Stream* stream, unsigned blocks, unsigned threads, std::size_t argument_bytes,
                          Task thread) {
  return push_kernel(stream, {.blocks = blocks, .threads = threads, .overlaps = true}, argument_bytes, thread);
}

Status launch(const Stream* stream, unsigned blocks, unsigned threads, std::size_t argument_bytes, Task thread) {
  return push_kernel(stream, {.blocks = blocks, .threads = threads, .overlaps = false}, argument_bytes, thread);
}

Status copy(const Stream* stream, void* to, const void* from, std::size_t bytes) {
  const std::scoped_lock lock(machine().lock);
  if (stream == nullptr || Memory::instance().locate(to, bytes) == Memory::Where::across_an_edge ||
      Memory::instance().locate(from, bytes) == Memory::Where::across_an_edge) {
    return invalid_value;
  }
  push({task_of([=] { std::memcpy(to, from, bytes); })});
  return success;
}

void enqueue(Task task, int launches) {
  push({task});
  launches_of_libraries() += launches;
}

std::int64_t& launches_of_libraries() {
  thread_local std::int64_t count = 0;
  return count;
}

Status synchronise() {
  Machine& self = machine();
  const std::scoped_lock lock(self.lock);
  if (self.queue.empty()) return self.failure.empty() ? success : launch_failure;
  Memory::instance().enter(Memory::Phase::running);
  for (const Work& work : std::exchange(self.queue, {})) {
    if (self.failure.empty() && work.shape.blocks == 0) work.task.run(work.task.closure);
    if (self.failure.empty() && work.shape.blocks > 0) {
      self.failure = run_grid(work.shape, work.task, self.random);
    }
    work.task.destroy(work.task.closure);
  }
  if (!Memory::instance().margins_are_intact()) self.failure = "a kernel wrote out of bounds";
  Memory::instance().enter(Memory::Phase::idle);
  return self.failure.empty() ? success : launch_failure;
}

}  // namespace pdsl::emulator
