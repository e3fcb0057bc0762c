#pragma once
// A GPU made of one CPU thread, which is as unkind as the vendors' rules allow. The stand-ins for their headers call
// this.

#include <cstddef>
#include <cstdint>

#pragma GCC visibility push(default)
namespace pdsl::emulator {

enum Status {
  success,
  invalid_value,
  out_of_memory,
  invalid_configuration,
  no_driver,
  no_device,
  invalid_device,
  invalid_function,
  wrong_architecture,
  launch_failure
};

/// Set by the variable PDSL_EMULATOR, such as "seed=3 memory=1000000 no_migration".
struct Traits {
  std::uint64_t seed = 1;
  std::size_t memory = std::size_t{16} << 30;
  bool has_driver = true;
  bool has_device = true;
  bool concurrent_access = true;
  bool migration = true;
};

/// Reads the traits, forgets any failure, and sets the warp of the streams that this thread makes from now on.
void configure(int warp);
Traits traits();
const char* describe(Status status);

struct Stream {
  int warp;
};
Stream* make_stream();

Status allocate(void** memory, std::size_t bytes, bool managed);
Status release(void* memory);
Status prefetch(const void* memory, std::size_t bytes);

/// A closure that the emulator owns.
struct Task {
  void* closure;
  void (*run)(void*);
  void (*destroy)(void*);
};
template <class Function>
Task task_of(Function function) {
  return {new Function(function), [](void* closure) { (*static_cast<Function*>(closure))(); },
          [](void* closure) { delete static_cast<Function*>(closure); }};
}

// Nothing that is queued happens before the next `synchronise`.
Status launch(const Stream* stream, unsigned blocks, unsigned threads, std::size_t argument_bytes, Task thread);
Status copy(void* to, const void* from, std::size_t bytes);
/// This is for a library's algorithm, which runs as a whole.
void enqueue(Task task);
Status synchronise();

// The rest is for use within a kernel.
struct Place {
  unsigned thread;
  unsigned block;
  unsigned threads;
  int warp;
};
Place place();
void barrier();
std::uint64_t shuffle_xor(std::uint64_t value, int flip);

}  // namespace pdsl::emulator
#pragma GCC visibility pop
