#pragma once

#include <span>

#include "runtime-core/abi/state_layout.hpp"
#include "runtime-core/state/compaction.hpp"

namespace pdsl::runtime {

using Ids = std::vector<std::int64_t>;

/// Some groups of one interaction, on the host. Each vector goes group by group.
struct GroupValues {
  static constexpr std::int64_t no_type = -1;

  int size = 1;  ///< A group has this many members.
  Ids members = {};
  abi::Words constants = {};
  /// Each group has the host's number for its type in a file, or `no_type`. If none has a type, this may be empty.
  std::vector<std::int64_t> types = {};

  std::int64_t count() const { return std::ssize(members) / size; }
  std::span<const std::int64_t> operator[](std::int64_t group) const {
    return std::span(members).subspan(group * size, size);
  }
};

/// All groups of one interaction, on a device. A group's row has its members' ids, its constants, and its type.
class Groups {
 public:
  Groups(Device& device, const abi::Interaction& interaction);

  std::int64_t count() const { return count_; }
  int size() const { return size_; }
  int constant_words() const { return constant_words_; }
  GroupTable table() const { return {rows_.data(), words_in_row(), size_}; }

  GroupValues read() const;
  void append(const GroupValues& more);
  /// Gives a copy that has only the picked groups.
  Groups only(Compaction::Picked picked) const;
  Groups copy() const;

 private:
  Groups(Device& device, int size, int constant_words);
  int words_in_row() const { return size_ + constant_words_ + 1; }

  Device* device_;
  int size_;
  int constant_words_;
  std::int64_t count_ = 0;
  Buffer<Word> rows_;
};

}  // namespace pdsl::runtime
