#pragma once
// How particles find one another. docs/glossary.md has pictures of a pack and of a list.
//
// A kernel reads other particles from a pack, at the entries of a list. The lists are made for the particles' anchors,
// and reach a skin farther than the cutoff. They are a function of the anchors in slot order, the groups, the box of
// the anchors and the skin with its history. A checkpoint keeps just those, and so gets the same lists and the same
// bits.
//
// On several ranks a build is collective. The particles first migrate, and each rank then chooses its visitors.

#include "runtime-core/domain/migration.hpp"
#include "runtime-core/lists/edges.hpp"
#include "runtime-core/lists/group_lists.hpp"
#include "runtime-core/lists/neighbor_lists.hpp"
#include "runtime-core/lists/packs.hpp"
#include "runtime-core/lists/state_lists.hpp"
#include "runtime-core/long_range/splittings.hpp"

namespace pdsl::runtime {

class Lists {
 public:
  Lists(State& state, const abi::Description& description, const abi::ListLayout& layout, const Reaches& reaches);
  Lists(const Lists&) = delete;
  Lists& operator=(const Lists&) = delete;

  /// Rebuilds at the start, or after an edit. Nothing is known of where the particles are heading.
  void rebuild_after_edit(const std::vector<abi::QuantityRef>& dead = {});
  /// Rebuilds because the particles have moved too far, or else so little that the skin is to be thinner.
  /// The `dead` quantities need not survive the sort. If the device
  /// guesses sizes, a guess that was too low halts it with the guard's ticket.
  void rebuild_after_moves(const std::vector<abi::QuantityRef>& dead, Guard guard, bool thins_skin);
  /// Rebuilds after the events of a time step. Each type has its new particles from a slot on, and the others still
  /// have their anchors.
  void rebuild_after_events(const std::vector<std::int64_t>& first_new_slots);
  /// Is asked after each wait. If this returns false, the lists are of no use until they are built from the anchors.
  bool had_enough_room() { return scratch_.sizes.collect(); }
  /// Builds the lists again for the anchors and the order that the state has, as from a checkpoint. They are the same
  /// as before, apart from their room.
  void build_from_anchors();

  /// The particles of a type before this slot read no visitor, so they need not wait for an exchange.
  std::int64_t interior_count(int type) const { return interior_counts_[type]; }

  bool is_init = true;  ///< This is set until `init` has ended, and lists are built for that too.
  Splittings splittings;
  Anchors anchors;
  Decomposition decomposition;
  std::vector<Visitors> visitors;  ///< Each type has one.
  Halos halos;
  Topology topology;
  NeighborLists neighbors;
  GroupLists groups;
  StateLists states;
  std::map<int, Edges> edges;  ///< The key is a neighborhood.
  Packs packs;

 private:
  /// Returns true if the lists are new ones, whose sizes cannot be guessed.
  bool follow_long_range(Splittings::Aim aim);
  void begin_build(Anchors::Sizes sizes);
  void sort(int type, const Extent& extent, const std::vector<abi::QuantityRef>& dead);
  void sort_and_build(const std::vector<abi::QuantityRef>& dead);
  Extent extent_to_bin();
  void choose_visitors(int type);
  void build(const Extent& extent);

  State& state_;
  bool may_guess_sizes_ = true;    ///< Sizes, state and neighborhoods need the true counts while the lists are built.
  std::vector<bool> is_in_a_set_;  ///< This and the next go by type.
  std::vector<bool> meets_everyone_;  ///< A loop over all pairs reads the type.
  std::vector<std::int64_t> interior_counts_;
  Migration migration_;
  Domain domain_;
  ListScratch scratch_;
};

}  // namespace pdsl::runtime
