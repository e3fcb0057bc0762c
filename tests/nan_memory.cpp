// With this library preloaded, every new array of the CPU's device is full of NaN. A record that is read before it has
// been written then shows, where fresh memory would hide it behind zeros.

#include <cstdlib>
#include <cstring>

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): the C library's names are reserved.
extern "C" __attribute__((visibility("default"))) void* aligned_alloc(std::size_t alignment,
                                                                      std::size_t size) noexcept {
  void* memory = nullptr;
  return posix_memalign(&memory, alignment, size) == 0 ? std::memset(memory, 0xFF, size) : nullptr;
}
