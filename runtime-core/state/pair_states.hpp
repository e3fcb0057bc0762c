#pragma once
// The state of one interaction's pairs.
//
// Kernels find it beside the entries of their lists. A list does not last, so before each build the state goes into a
// table, with a row for each end of a pair whose state is not zero: the two ids, the image, and the words. A row
// belongs to the particle whose id comes first, and goes with it from rank to rank. The new lists then look their
// entries up.
//
// A pair that is in no list keeps its row until the next update, since that alone may find it outside the cutoff.

#include <memory>

#include "runtime-core/state/groups.hpp"

namespace pdsl::runtime {

struct Move;

/// The state beside one list. It has its own copy of the list and of the labels, so it holds whatever becomes of the
/// particles meanwhile.
struct ListedStates {
  explicit ListedStates(Device& device) : entries(device), slices(device), labels(device), words(device) {}
  Buffer<Index> entries;
  Buffer<abi::Slice> slices;
  Buffer<Word> labels;
  Buffer<Word> words;
  StateList view = {};
  std::int64_t particles = 0;
};

class PairStates {
 public:
  PairStates(Device& device, const abi::Interaction& interaction);

  int words_in_row() const { return words_in_row_; }
  abi::Words read_rows() const;
  void set_rows(const abi::Words& rows);
  void copy_from(const PairStates& other);

  /// Brings the table up to date, and lets go of the lists. That must come before they are built again.
  void leave_lists();
  /// Fills lists from the table. Kernels will advance those that `count`. See LoadStates for `has_one_image`.
  void load(const std::shared_ptr<ListedStates>& list, bool counts, bool has_one_image);
  /// Notes that a kernel has been given the lists' state, or with -1 that it was skipped after all.
  void note_updates(int change) { updates_ += change; }

  /// Is collective, and comes after `leave_lists`. The moves are in the order of their ids.
  void follow(const std::vector<Move>& moves, Ranks& ranks, Compaction& compaction);

 private:
  GroupTable table() const { return {rows_.data(), words_in_row_, 1}; }
  void update_table() const;
  void forget_lists();

  Device* device_;
  int words_in_row_;
  std::vector<std::shared_ptr<const ListedStates>> lists_;
  // While there are lists, the table is only a copy of what they hold, which is made when it is needed.
  mutable std::int64_t updates_ = 0;  ///< So many kernels have advanced the lists since the table was right.
  mutable Buffer<Word> rows_;
  mutable std::int64_t count_ = 0;

  mutable Buffer<std::int64_t> starts_;
  Buffer<Word> spare_;
  Buffer<Index> keys_;
  Buffer<Index> order_;
  Buffer<Index> bucket_starts_;
};

}  // namespace pdsl::runtime
