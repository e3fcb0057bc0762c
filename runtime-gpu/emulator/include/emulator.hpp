#pragma once
// A GPU made of two CPU threads, which is as unkind as the vendors' rules allow. The stand-ins for their headers call
// this. Modules that users have built call `launch`, `place`, `barrier` and `shuffle_xor`, so those must not change.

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
  launch_failure,
  not_found,
  never_reported  ///< This stands for the errors that only a real driver has.
};

/// Set by the variable PDSL_EMULATOR, such as "seed=3 memory=1000000 no_migration".
struct Traits {
  std::uint64_t seed = 1;
  std::size_t memory = std::size_t{16} << 30;  ///< Other jobs have left this much.
  int multiprocessors = 108;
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

enum class MemoryKind { device, managed, pinned };
Status allocate(void** memory, std::size_t bytes, MemoryKind kind);
Status release(void* memory);
std::size_t free_memory();
/// Checks that a prefetch or an advice is allowed. It has no other effect.
Status check_managed(const void* memory, std::size_t bytes);

/// A closure that the emulator owns.
struct Task {
  void* closure;
  void (*run)(void*);
  void (*destroy)(void*);
};
template <class Function>
Task task_of(const Function& function) {
  return {new Function(function), [](void* closure) { (*static_cast<Function*>(closure))(); },
          [](void* closure) { delete static_cast<Function*>(closure); }};
}

// Nothing that is queued happens before the next `synchronise`.
Status launch_overlapping(const Stream* stream, unsigned blocks, unsigned threads, std::size_t argument_bytes,
                          Task thread);
/// This runs one block at a time, for the modules of ABI 3 and before. Their shared memory is static.
Status launch(const Stream* stream, unsigned blocks, unsigned threads, std::size_t argument_bytes, Task thread);
Status copy(const Stream* stream, void* to, const void* from, std::size_t bytes);
/// This is for a library's algorithm, which runs as a whole. It counts as so many launches.
void enqueue(Task task, int launches);
std::int64_t& launches_of_libraries();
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
/// Gives the block's array that `key` stands for. It starts as poison.
void* shared_memory(const void* key, std::size_t bytes);
/// Fails the launch, once this block has ended.
void report_fault(const char* message);

}  // namespace pdsl::emulator
#pragma GCC visibility pop
