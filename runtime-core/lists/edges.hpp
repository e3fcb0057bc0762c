#pragma once

#include "runtime-core/lists/neighbor_lists.hpp"

namespace pdsl::runtime {

/// The edges of one neighborhood, which are the entries of its lists. See abi::Edges.
///
/// Each build sorts them by the particle that they point at. So a particle adds up its own in a fixed order, whether or
/// not it has a list that looks back. What the edges leave for a visitor is added up here, and sent to its own rank.
class Edges {
 public:
  Edges(State& state, const abi::ListNeeds& needs, const abi::ListLayout& layout, const Halos& halos, int interaction);

  /// Follows a build of the lists.
  void build(const NeighborLists& neighbors);
  abi::Edges argument(abi::SearchId search) const;
  /// Leaves the sums in the first components of the work column of each type. It is collective.
  void add_up(int fields, std::vector<Visitors>& visitors, Guard guard) const;

 private:
  std::int64_t count_edges(const NeighborLists& neighbors);
  void sort_by_target(const NeighborLists& neighbors, std::int64_t count);
  void make_room(const NeighborLists& neighbors);
  const Halo& halo() const { return halos_[needs_.searches[first_edges_.begin()->first].set]; }
  std::int64_t centres_of(abi::SearchId search) const { return state_.particles[needs_.searches[search].type].count(); }

  State& state_;
  const abi::ListNeeds& needs_;
  abi::ListLayout layout_;
  const Halos& halos_;
  int columns_ = 0;
  int fields_ = 0;
  std::map<abi::SearchId, std::int64_t> first_edges_;  ///< Each type of centre has a list.
  std::int64_t places_ = 0;                            ///< All the lists have room for so many edges.
  std::int64_t most_rows_ = 0;

  Buffer<Index> lags_;
  Buffer<double> records_;
  Buffer<double> staged_;
  Buffer<Index> edges_;  ///< These go by the record that they point at, and each record's start at the next.
  Buffer<Index> starts_;

  // These are the memory of a build.
  Buffer<std::int64_t> counts_;
  Buffer<Index> unsorted_;
  Buffer<Index> targets_;
  Buffer<Index> order_;
};

}  // namespace pdsl::runtime
