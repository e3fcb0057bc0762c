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
  unsigned blocks = 0;  ///< This is 0 if the work is not a kernel.
  unsigned threads = 0;
  int warp = 0;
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
  const std::lock_guard lock(machine().lock);
  machine().queue.push_back(work);
  Memory::instance().enter(Memory::Phase::pending);
}

}  // namespace

void configure(int warp) {
  const std::lock_guard lock(machine().lock);
  warp_of_new_streams = warp;
  Traits traits;
  const char* settings = std::getenv("PDSL_EMULATOR");
  std::istringstream words(settings != nullptr ? settings : "");
  for (std::string word; words >> word;) {
    const std::uint64_t number = std::strtoull(word.c_str() + word.find('=') + 1, nullptr, 10);
    if (word.starts_with("seed=")) traits.seed = number;
    if (word.starts_with("memory=")) traits.memory = number;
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
  const std::lock_guard lock(machine().lock);
  return machine().traits;
}

const char* describe(Status status) {
  constexpr std::array texts = {"no error",          "invalid value", "out of memory",  "invalid launch configuration",
                                "no driver",         "no device",     "invalid device", "invalid function",
                                "wrong architecture"};
  return status == launch_failure ? machine().failure.c_str() : texts[status];
}

Stream* make_stream() { return new Stream{warp_of_new_streams}; }

Status allocate(void** memory, std::size_t bytes, bool managed) {
  const std::lock_guard lock(machine().lock);
  if (Memory::instance().allocated() + bytes > traits().memory) return out_of_memory;
  *memory = Memory::instance().allocate(bytes, managed);
  return *memory != nullptr ? success : out_of_memory;
}

Status release(void* memory) {
  const std::lock_guard lock(machine().lock);
  const Status status = synchronise();
  return Memory::instance().release(memory) ? status : invalid_value;
}

Status prefetch(const void* memory, std::size_t bytes) {
  const std::lock_guard lock(machine().lock);
  if (!traits().concurrent_access || !traits().migration) return invalid_device;
  return Memory::instance().locate(memory, bytes) == Memory::Where::managed ? success : invalid_value;
}

Status launch(const Stream* stream, unsigned blocks, unsigned threads, std::size_t argument_bytes, Task thread) {
  // The least that any device of either vendor allows. HIP counts all threads in 32 bits.
  if (blocks == 0 || threads == 0 || threads > 1024 || blocks >= 1U << 31 ||
      std::uint64_t{blocks} * threads >> 32 != 0 || argument_bytes > 4096) {
    thread.destroy(thread.closure);
    return invalid_configuration;
  }
  push({thread, blocks, threads, stream != nullptr ? stream->warp : warp_of_new_streams});
  return success;
}

Status copy(void* to, const void* from, std::size_t bytes) {
  const std::lock_guard lock(machine().lock);
  if (Memory::instance().locate(to, bytes) == Memory::Where::across_an_edge ||
      Memory::instance().locate(from, bytes) == Memory::Where::across_an_edge) {
    return invalid_value;
  }
  enqueue(task_of([=] { std::memcpy(to, from, bytes); }));
  return success;
}

void enqueue(Task task) { push({task}); }

Status synchronise() {
  Machine& self = machine();
  const std::lock_guard lock(self.lock);
  if (self.queue.empty()) return self.failure.empty() ? success : launch_failure;
  Memory::instance().enter(Memory::Phase::running);
  for (const Work& work : std::exchange(self.queue, {})) {
    if (self.failure.empty() && work.blocks == 0) work.task.run(work.task.closure);
    if (self.failure.empty() && work.blocks > 0) {
      self.failure = run_grid(work.blocks, work.threads, work.warp, work.task, self.random);
    }
    work.task.destroy(work.task.closure);
  }
  if (!Memory::instance().margins_are_intact()) self.failure = "a kernel wrote out of bounds";
  Memory::instance().enter(Memory::Phase::idle);
  return self.failure.empty() ? success : launch_failure;
}

}  // namespace pdsl::emulator
