#pragma once

#include "runtime-core/domain/decomposition.hpp"

namespace pdsl::runtime {

/// The memory of the messages that carry some fields of one type's visitors.
struct Parcel {
  explicit Parcel(const State& state);
  Buffer<Word> outgoing;
  Buffer<Word> incoming;
};

/// The particles of one type that this rank sees of other ranks, and those of its own that they see.
///
/// A visitor is a copy of a record, with the very bits that it has at home. It comes once, however many of its periodic
/// images are near: this rank makes ghosts of it as it does of its own particles. Who visits is settled when the lists
/// are built. The functions that take no Mail are collective.
class Visitors {
 public:
  Visitors(State& state, int type);

  /// Sends each particle to its audience, and each of `far_partners` to a rank too. Those are as in FindFarPartners,
  /// and are distinct. No particle before `first_slot` has an audience.
  void choose(const Audience& audience, std::int64_t first_slot, const abi::Words& far_partners);

  std::int64_t count() const { return count_; }

  // Each of these fetches a column of the visitors, which is then theirs until it is fetched again.
  void fetch_ids() { fetch(abi::id_column, 1, ids_); }
  void fetch_anchors() { fetch(abi::anchor_column, state_->layout.anchor_components(), anchors_); }
  void fetch_positions();
  const Word* ids() const { return ids_.data(); }
  Motion motion() const;

  /// Has `fill` give each visitor some fields, and adds those to its particle's on its own rank, in the order of the
  /// ranks.
  void send_home(int fields, const std::function<void(Items<double>)>& fill, Items<double> to);

  /// Makes room for so many bytes of each particle, and adds the messages that will carry them.
  void address(Parcel& parcel, std::size_t bytes_each, Mail& mail) const;
  /// Fills the outgoing messages from the items of all own particles.
  template <class Field>
  void wrap(int fields, Items<Field> from, const Parcel& parcel) const {
    const auto to = Items<Field>::rows(reinterpret_cast<Field*>(parcel.outgoing.data()), fields);
    state_->device.run(CopyItems<Field>{fields, from.only(slots_.data()), to}, export_count_);
  }
  /// Fills the visitors' items from the messages that have come.
  template <class Field>
  void unwrap(int fields, const Parcel& parcel, Items<Field> to) const {
    const auto from = Items<Field>::rows(reinterpret_cast<Field*>(parcel.incoming.data()), fields);
    state_->device.run(CopyItems<Field>{fields, from, to}, count_);
  }

 private:
  void fetch(abi::Column column, int components, Buffer<Word>& to);
  void deliver(const Mail& mail) const;

  State* state_;
  int type_;
  std::int64_t count_ = 0;
  std::int64_t export_count_ = 0;
  std::vector<std::int64_t> to_each_;    ///< Each rank sees so many of this one's particles.
  std::vector<std::int64_t> from_each_;  ///< The visitors are in the order of their ranks.
  Buffer<Index> slots_;                  ///< These are the particles that are sent, rank by rank.
  Buffer<Word> ids_;
  Buffer<Word> anchors_;
  Buffer<Word> positions_;
  Parcel parcel_;

  // These are the memory of `choose`.
  Buffer<std::int64_t> starts_;
  Buffer<Index> unsorted_ranks_;
  Buffer<Index> unsorted_slots_;
  Buffer<Index> order_;
  Buffer<Index> rank_starts_;
};

}  // namespace pdsl::runtime
