#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <unordered_map>

namespace pdsl::runtime {

/// Arrays that start on a cache line. All but the small ones lie in huge pages, which spare a pair loop its misses in
/// the address cache. Those of middling size share theirs, since a page has to be cleared whole, whatever is used.
class Memory {
 public:
  /// Throws Failure if there is not enough.
  void* allocate(std::size_t bytes);
  void release(void* array) noexcept;

 private:
  struct Free {
    std::size_t bytes;
    void operator()(char* block) const;
  };
  using Block = std::unique_ptr<char, Free>;

  Block new_block(std::size_t bytes, std::size_t alignment);
  char* find_shared_room(std::size_t bytes);
  std::size_t bytes_held() const;

  Block shared_;
  std::map<char*, std::size_t> in_shared_;  ///< This has the size of each array in those pages.
  std::unordered_map<void*, Block> alone_;
  std::size_t blocks_made_ = 0;
};

}  // namespace pdsl::runtime
