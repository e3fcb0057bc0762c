#pragma once
// What a module's kernels need in order to see other particles. docs/glossary.md has pictures of packs and lists.

#include <optional>

#include "runtime-core/abi/fixed_point.hpp"
#include "runtime-core/abi/ids.hpp"

namespace pdsl::abi {

/// Particle types whose records lie in one array, so that one list can point at any of them.
struct NeighborSet {
  std::vector<int> types;
  bool operator==(const NeighborSet&) const = default;
};

/// A copy of the fields that interactions read of other particles, with one record for each particle and ghost.
struct Pack {
  NeighborSetId set;
  int fields = 0;           ///< If the position is among them, it comes first.
  bool has_ghosts = false;  ///< A pack has ghosts if a neighbour list points into it.
  /// These kernels fill the pack. If it has ghosts, they also see whether any particle is past half the skin.
  std::vector<KernelId> publishers = {};
  /// With this the fields have 32 bits, and the position is in this fixed point.
  std::optional<FixedPoint> fixed_point = {};
  /// Says whether a loop over all pairs reads the pack, which on ranks must then have every particle. An earlier module
  /// does not say.
  std::optional<bool> serves_all_pairs = {};
  /// With this, positions and shifts are rounded so that they add exactly. A pair across a face then has the same
  /// separation from both ends, to the last bit.
  bool has_exact_images = false;
};

/// A need for the neighbours that the particles of a type have in a neighbour set.
struct Search {
  int type = 0;
  NeighborSetId set;
  int interaction = 0;
  std::vector<int> exclusions;  ///< Two members of a group of one of these interactions are no neighbours.
  bool has_cutoff = true;       ///< Without one all particles are neighbours, and the list holds the excluded ones.
  int row_cost = 0;             ///< A row of the list takes roughly this many cycles.
  bool excludes_every_image = false;  ///< Without this, an exclusion takes out the nearest image alone.
  /// Such a list is for the near part of a long-range interaction, and stays empty while another loop has that.
  bool is_spare = false;
  /// With this, each entry has its pair's state. Copy 0 is the one that counts. A loop over other entries of the same
  /// interaction advances a copy of its own in the same way.
  std::optional<int> state_copy = {};
  // Only the search of a neighborhood has these.
  int staged_columns = 0;  ///< A kernel keeps so many values of each edge between its passes.
  int edge_fields = 0;     ///< It leaves so many for the neighbour.
  bool operator==(const Search&) const = default;
};

/// An update whose groups are each computed once, by a kernel that leaves a record of contributions for every member.
struct GroupUpdate {
  int interaction = 0;
  NeighborSetId set;
  int fields = 0;
};

/// A need for the groups in which a particle of a type is one of the given members.
struct Membership {
  int type = 0;
  NeighborSetId set;
  int interaction = 0;
  std::vector<int> members = {};
  bool lists_own = false;  ///< If this is set, a row has an entry for the particle itself too.
  /// With this, a row lists no members. It points at the contributions that the update has left for the particle.
  std::optional<GroupUpdateId> fetches = {};
  /// With these, a row is no group. It is a particle that shares a group of one of these interactions, each once.
  std::vector<int> exclusions = {};
  bool operator==(const Membership&) const = default;
};

struct ListNeeds {
  IdVector<NeighborSetId, NeighborSet> sets;
  IdVector<PackId, Pack> packs;
  IdVector<SearchId, Search> searches;
  IdVector<MembershipId, Membership> memberships;
  IdVector<GroupUpdateId, GroupUpdate> group_updates;
};

}  // namespace pdsl::abi
