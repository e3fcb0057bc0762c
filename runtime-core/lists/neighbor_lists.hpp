#pragma once

#include "runtime-core/device/neighbor_search.hpp"
#include "runtime-core/domain/anchors.hpp"
#include "runtime-core/domain/domain.hpp"
#include "runtime-core/lists/skin.hpp"
#include "runtime-core/lists/topology.hpp"

namespace pdsl::runtime {

/// How far the neighbour lists of a run must reach.
struct Reaches {
  Vector cutoffs;                    ///< Each interaction has one, which is zero where it has none.
  std::optional<double> fixed_skin;  ///< Without this, the skin is tuned.
};

/// The lists that answer a module's searches. Searches of like cutoff use one list.
class NeighborLists {
 public:
  NeighborLists(State& state, const abi::ListNeeds& needs, const abi::ListLayout& layout, Halos& halos,
                Reaches reaches);

  /// Two particles may each move half the skin toward one another before a pair can be missed.
  double allowed_move() const { return 0.5 * skin_width(); }
  /// Tells the skin that the lists have run out, which may change its width. Gives the most by which that makes the
  /// volume within a list's reach grow.
  double tune_skin();

  /// Says whether some list would have to fold its bins to cover a region.
  bool would_fold(const Extent& extent) const;
  /// Gives the longest reach of the lists that a type has or is found in, if there are any.
  std::optional<double> longest_reach_of(int type) const;

  /// Chooses the ghosts, and fills the lists from the anchors as they stand.
  void build(const Extent& extent, Domain& domain, const Topology& topology, ListScratch& scratch);
  /// Is asked once a particle is past half the skin. Lists mostly last twice as long, since two fast ones must meet.
  bool may_miss_a_pair(const Anchors& anchors);

  abi::NeighborList argument(abi::SearchId search) const;
  /// This counts the rows of all slices.
  std::int64_t rows(abi::SearchId search) const { return list_of(search).entries.rows(); }

  Skin skin;

 private:
  struct List {
    abi::SearchId search;  ///< Of the searches that use the list, this has the longest cutoff.
    SlicedList entries;
    std::unique_ptr<NeighborSearch> filler;
    Buffer<Index> bin_starts;
    int row_cost = 0;       ///< This is the sum over the searches that use the list.
    Neighbors source = {};  ///< This is what the last build searched.
    std::int64_t spread = 0;
  };

  const List& list_of(abi::SearchId search) const { return lists_[list_of_[search]]; }
  const abi::Search& need_of(const List& list) const { return needs_.searches[list.search]; }
  double cutoff(abi::SearchId search) const { return reaches_.cutoffs[needs_.searches[search].interaction]; }
  double reach(const List& list) const;
  double skin_width() const;
  bool is_narrow(const List& list) const;

  int choose_list(abi::SearchId search, const abi::ListLayout& layout);
  void build_for_set(abi::NeighborSetId set, const Extent& extent, Domain& domain, const Topology& topology,
                     ListScratch& scratch);
  Neighbors source_of(const List& list, Points records, const Extent& extent, Domain& domain,
                      const Topology& topology) const;
  bool has_list_back(const List& list, int other_type) const;
  bool passes_audit(List& list, const Anchors& anchors) const;

  State& state_;
  const abi::ListNeeds& needs_;
  Halos& halos_;
  Reaches reaches_;
  std::vector<List> lists_;  ///< The longest cutoff comes first.
  IdVector<abi::SearchId, int> list_of_;
  Buffer<double> record_anchors_;
};

}  // namespace pdsl::runtime
