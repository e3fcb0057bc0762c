#pragma once

#include "runtime-core/state/state.hpp"

namespace pdsl::runtime {

/// The groups on the device, by tag. It changes only when the groups do, however the particles are sorted.
class Topology {
 public:
  struct Rows {
    Buffer<std::int64_t> starts;
    Buffer<Index> items;
    int entries = 1;
    bool numbered = false;
    std::int64_t total = 0;  ///< Of rows.
    std::int64_t most = 0;   ///< That one particle has.
    bool is_padded = false;  ///< Then every tag has the most, and there are no `starts`.
  };

  /// Tags each particle that is in a group.
  Topology(State& state, const abi::Description& description);

  std::int64_t tag_count() const { return std::ssize(type_of_); }
  const Rows& membership(int index) const { return memberships_[index]; }
  /// The particles that a search leaves out, or null.
  const Rows* partners(int search) const { return partners_.contains(search) ? &partners_.at(search) : nullptr; }
  /// The tags of each group's members, for a Sharing.
  const Index* members(int sharing) const { return members_[sharing].data(); }
  abi::View constants(int interaction) const;

 private:
  void assign_tags();
  Rows rows_of(const abi::Membership& membership) const;
  Rows rows_of(const abi::Search& search, const std::vector<int>& cloud) const;
  /// `rows` holds a tag and then its row, over and over.
  Rows upload(const std::vector<Index>& rows, int type, int entries, bool numbered) const;

  State& state_;
  std::vector<int> type_of_;              ///< By tag.
  std::vector<std::vector<Index>> tags_;  ///< Of each interaction's members.
  std::vector<Rows> memberships_;
  std::vector<Buffer<Index>> members_;
  std::map<int, Rows> partners_;
  std::vector<Buffer<Word>> constants_;
};

}  // namespace pdsl::runtime
