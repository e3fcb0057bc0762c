#pragma once

#include "runtime-core/device/neighbor_search.hpp"
#include "runtime-core/domain/anchors.hpp"
#include "runtime-core/domain/domain.hpp"
#include "runtime-core/lists/reaches.hpp"
#include "runtime-core/lists/search_by_size.hpp"
#include "runtime-core/lists/search_uses.hpp"
#include "runtime-core/lists/sized_cutoffs.hpp"
#include "runtime-core/lists/skin.hpp"
#include "runtime-core/lists/topology.hpp"

namespace pdsl::runtime {

/// The lists that answer a module's searches. Searches of like cutoff use one list. A build leaves out each list
/// that will not be used before the lists are likely to have run out.
class NeighborLists {
 public:
  using Moment = SearchUses::Moment;

  NeighborLists(State& state, const abi::Description& description, const abi::ListLayout& layout, Halos& halos,
                const Decomposition& decomposition, Reaches reaches);

  /// Lets go of all lists. The skin starts afresh if the shortest cutoff is much another.
  void set_reaches(Reaches reaches);

  /// Follows the sizes that the anchors have, which comes first in a build. It is collective.
  void measure_sizes();

  /// Two particles may each move half the skin toward one another before a pair can be missed.
  double allowed_move() const { return 0.5 * skin_width(); }
  StrainLimits strain_limits() const;
  /// Tells the skin that the lists have run out, which may change its width. Gives the most by which that makes the
  /// volume within a list's reach grow.
  double tune_skin();
  /// Gives the age from which a build with a thinner skin is worth its cost, if there is one. The sizes of the last
  /// build must be known.
  std::optional<std::int64_t> age_to_thin_skin() const;
  void thin_skin() { skin.thin(state_.step, loads()); }
  void note_early_build() { skin.note_early_build(state_.step, loads()); }

  /// Chooses the lists of a build. That follows from the skin's history and the schedule alone, so a checkpoint gives
  /// the same choice again.
  void choose_lists(bool is_init);
  /// Says whether a list is needed that was left out.
  bool lacks_a_list(Moment now) const;
  bool has_a_list_for_init_alone() const;

  /// Gives the longest reach of the chosen lists, and how much farther an audit must be able to see.
  double longest_reach(std::optional<abi::NeighborSetId> in_set = {}) const;
  double slack_for_audits() const { return state_.device.traits().tuning.audits_lists ? skin_width() : 0; }
  /// Says whether a chosen list can hold particles of a type.
  bool looks_for(int type) const;

  /// Says whether some list would have to fold its bins to cover a region.
  bool would_fold(const Extent& extent) const;
  /// Says whether a list was built on folded bins, and so may name records from anywhere.
  bool may_hold_far_records() const;
  /// Gives the reach of the busiest list that a type has or is found in, if there is any. The type is sorted for that.
  std::optional<double> busiest_reach_of(int type) const;
  /// Says which particles of a type have far more neighbours than the rest, if any may.
  std::optional<Domain::Large> large_ones_of(int type) const;

  /// Chooses the ghosts, and fills the lists from the anchors as they stand.
  void build(const Extent& extent, Domain& domain, const Topology& topology, ListScratch& scratch);
  /// Is asked once a particle is past half the skin. Lists mostly last twice as long, since two fast ones must meet.
  /// It is collective.
  bool may_miss_a_pair(const Anchors& anchors, std::vector<Visitors>& visitors, Moment now);

  abi::NeighborList argument(abi::SearchId search) const;
  /// This counts the rows of all slices.
  std::int64_t rows(abi::SearchId search) const { return list_of(search).entries.rows(); }
  bool is_built(abi::SearchId search) const { return list_of(search).is_chosen; }
  const SlicedList& entries(abi::SearchId search) const { return list_of(search).entries; }
  ListView view(abi::SearchId search) const { return view_of(list_of(search)); }
  /// Says whether the box is so wide that a pair which goes from one image to another must have jumped half of it.
  bool has_one_image(abi::SearchId search) const;

  Skin skin;

 private:
  struct List {
    abi::SearchId search;  ///< Of the searches that use the list, this has the longest cutoff.
    SlicedList entries;
    std::unique_ptr<NeighborSearch> filler;
    Buffer<Index> bin_starts;
    bool is_chosen = false;  ///< A list with a cutoff is built only if this is set.
    bool is_idle = false;    ///< Such a list is never chosen, and is there with no rows.
    double duty = 0;         ///< This is the greatest among the searches that use the list.
    double row_cost = 0;     ///< This is the sum over those, each times its duty.
    Neighbors source = {};   ///< This is what the last build searched.
    std::int64_t spread = 0;
    std::int64_t total_entries = 0;  ///< On several ranks, this is the sum over them.
  };

  const List& list_of(abi::SearchId search) const { return lists_[list_of_[search]]; }
  const abi::Search& need_of(const List& list) const { return needs_.searches[list.search]; }
  static ListView view_of(const List& list);
  bool is_by_size(abi::SearchId search) const;
  SizedCutoffs::Range cutoffs(abi::SearchId search) const;
  /// Where a cutoff goes by size, these are the longest, and that of most pairs.
  double cutoff(abi::SearchId search) const { return cutoffs(search).most; }
  double usual_cutoff(abi::SearchId search) const { return cutoffs(search).usual; }
  bool has_classes(const List& list) const;
  double reach_for(double cutoff) const;
  double reach(const List& list) const { return reach_for(cutoff(list.search)); }
  double usual_reach(const List& list) const { return reach_for(usual_cutoff(list.search)); }
  double skin_width() const;
  double least_stretch_of(const List& list) const;
  bool is_narrow(const List& list) const;
  bool is_used_at(const List& list, Moment now) const;
  std::int64_t horizon() const;
  std::vector<Skin::Load> loads() const;
  BuildCost build_cost() const;

  bool is_idle(abi::SearchId search) const;
  double first_skin() const;
  void make_lists();
  int choose_list(abi::SearchId search);
  void build_for_set(abi::NeighborSetId set, const Extent& extent, Domain& domain, const Topology& topology,
                     ListScratch& scratch);
  void bin_records(List& list, const List* previous, Domain& domain) const;
  Neighbors source_of(const List& list, Points records, const Extent& extent, Domain& domain,
                      const Topology& topology) const;
  bool has_list_back(const List& list, int other_type, Moment now) const;
  bool passes_audit(List& list, const Anchors& anchors, const std::vector<Visitors>& visitors, Moment now) const;

  State& state_;
  const abi::ListNeeds& needs_;
  abi::ListLayout layout_;
  Halos& halos_;
  const Decomposition& decomposition_;
  Reaches reaches_;
  SearchUses uses_;
  SizedCutoffs sizes_;
  SearchBySize search_by_size_;
  std::vector<List> lists_;  ///< The longest cutoff comes first, apart from those by size.
  IdVector<abi::SearchId, int> list_of_;
  Buffer<double> record_anchors_;
};

}  // namespace pdsl::runtime
