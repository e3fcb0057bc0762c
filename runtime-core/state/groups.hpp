#pragma once

#include <span>

#include "runtime-core/abi/state_layout.hpp"
#include "runtime-core/ranks/routing.hpp"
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
  /// Where each rank has some of the groups, this can give their places among them all. If it is empty on every rank,
  /// they are in the order of the ranks.
  std::vector<std::int64_t> places = {};

  std::int64_t count() const { return std::ssize(members) / size; }
  std::span<const std::int64_t> operator[](std::int64_t group) const {
    return std::span(members).subspan(group * size, size);
  }
  GroupValues only(Block block) const;
};

/// The groups of one interaction, on a device. A group's row has its members' ids, its constants, and its type.
///
/// On several ranks, a group is shared: each rank that has one of its members has a copy. The row then goes on with a
/// serial number, which keeps the order that one rank would have, and with the Whereabouts of each member. The rows are
/// in the order of those numbers.
class Groups {
 public:
  Groups(Device& device, const abi::Interaction& interaction, bool are_shared);

  /// This counts the rows of this rank.
  std::int64_t count() const { return count_; }
  /// This counts each group of all ranks once.
  std::int64_t total() const { return are_shared_ ? census.total : count_; }
  int size() const { return size_; }
  int constant_words() const { return constant_words_; }

  // These are places in a row.
  int type_word() const { return size_ + constant_words_; }
  int serial_word() const { return type_word() + 1; }
  int first_whereabouts() const { return serial_word() + 1; }
  int words_in_row() const { return are_shared_ ? first_whereabouts() + size_ : serial_word(); }

  GroupTable table() const { return {rows_.data(), words_in_row(), size_}; }
  /// Each of these gives other words of the rows to a job, as if they were the members.
  GroupTable serials() const { return {rows_.data() + serial_word(), words_in_row(), 1}; }
  GroupTable whereabouts() const { return {rows_.data() + first_whereabouts(), words_in_row(), size_}; }

  /// Lets kernels advance the state in the rows. Each rank that has a copy of a group does so alike.
  abi::GroupState state() const {
    return {rows_.data() != nullptr ? reinterpret_cast<double*>(rows_.data()) + size_ : nullptr, words_in_row()};
  }

  /// These two turn groups into rows and back. What only a shared row has is zero, and is left out.
  abi::Words to_rows(const GroupValues& groups) const;
  GroupValues from_rows(const abi::Words& rows) const;

  abi::Words read_rows() const { return rows_.read(0, count_ * words_in_row()); }
  abi::Words read_rows(Compaction::Picked picked);
  void append(const abi::Words& rows);
  /// Keeps the picked groups alone, in the order in which they are named.
  void keep(Compaction::Picked picked);
  /// Gives a copy that has only the picked groups.
  Groups only(Compaction::Picked picked) const;
  Groups copy() const;

  /// What all ranks know of shared groups.
  struct Census {
    std::int64_t total = 0;
    std::int64_t next_serial = 0;
  };
  Census census;

 private:
  Groups(Device& device, int size, int constant_words, bool are_shared);
  Groups empty_copy() const;
  void copy_picked(Compaction::Picked picked, Buffer<Word>& to) const;

  Device* device_;
  int size_;
  int constant_words_;
  bool are_shared_;
  std::int64_t count_ = 0;
  Buffer<Word> rows_;
  Buffer<Word> spare_;
};

}  // namespace pdsl::runtime
