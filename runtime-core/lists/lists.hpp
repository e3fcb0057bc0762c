#pragma once

#include "runtime-core/lists/anchors.hpp"
#include "runtime-core/lists/cloud.hpp"
#include "runtime-core/lists/grid.hpp"
#include "runtime-core/lists/group_shares.hpp"
#include "runtime-core/lists/skin.hpp"
#include "runtime-core/lists/sliced_list.hpp"

namespace pdsl::runtime {

/// How particles find one another: the neighbour lists, the lists of groups, and the packs that both point into.
/// They are a function of the anchors in slot order, the box and the skin, which is what a checkpoint keeps.
class Lists {
 public:
  /// `cutoffs` has one for each interaction. Without `fixed_skin`, the skin is tuned.
  Lists(State& state, const abi::Description& description, int slice_width, Vector cutoffs,
        std::optional<double> fixed_skin);

  /// Anchors the particles afresh, sorts them in space, and builds.
  void rebuild(const std::vector<abi::QuantityRef>& dead, bool went_stale);
  /// Builds from the anchors as they stand.
  void build();
  /// Whether they are still whole, although some particles have moved more than half the skin. They mostly are for
  /// twice as long, since two fast particles must also meet.
  bool miss_no_pair();
  /// Makes what was last published readable.
  void exchange(int pack, Turn turn);
  /// Takes back an exchange that was queued and then skipped.
  void undo_exchange(int pack) { std::swap(packs_[pack].front, packs_[pack].back); }

  std::uint8_t* strays(int type) const { return strays_[type].data(); }
  std::int64_t lanes_of_groups(int sharing) const { return shares_[sharing].lanes(); }
  abi::View view(const abi::Binding& binding, int type) const;
  /// Rough cycles that a binding's loop adds to a kernel, over all slices.
  double cycles(const abi::Binding& binding) const;

  Skin skin;

 private:
  struct Pack {
    Buffer<double> front;
    Buffer<double> back;
    int planes = 0;
    std::int64_t pitch = 0;
  };
  struct SearchList {
    int search;  ///< The one with the longest cutoff of those that share it.
    int cost;
    SlicedList list;
    Buffer<Index> starts;
    Neighbors source = {};  ///< Of the last build.
  };

  double cutoff(int search) const { return cutoffs_[description_.searches[search].interaction]; }
  bool is_narrow(int search) const;
  double skin_width() const;
  double reach(int search) const;
  void share_lists(int slice_width);
  bool is_mirrored(const SearchList& shared) const;
  bool pays_to_sift(int search) const;
  std::vector<Skin::Load> loads() const;

  Points place_anchors(int type);
  Extent extent_of_anchors();
  void bin(const Grid& grid, Points points, std::int64_t count, Buffer<Index>& starts);
  void sort(int type, const Extent& extent, const std::vector<abi::QuantityRef>& dead);
  void build(const Extent& extent);
  void build_neighbors(int index, const Extent& extent);
  void build_groups();
  Table table(const Topology::Rows& rows, int type, const Index* record_of) const;

  State& state_;
  const abi::Description& description_;
  Vector cutoffs_;
  std::optional<double> fixed_skin_;
  Anchors anchors_;
  std::unique_ptr<Topology> topology_;
  std::vector<Cloud> clouds_;
  std::vector<Pack> packs_;
  std::vector<SearchList> searches_;
  std::vector<int> list_of_search_;
  std::vector<SlicedList> memberships_;
  std::vector<GroupShares> shares_;
  std::vector<Buffer<std::uint8_t>> strays_;  ///< By type.

  SlicedList::Scratch scratch_;
  Buffer<double> placed_;
  Buffer<double> records_;
  Buffer<Index> order_;
  Buffer<Word> bounds_;
};

}  // namespace pdsl::runtime
