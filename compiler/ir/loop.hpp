#pragma once
// A loop answers three questions, each on its own: what its rows are, where a row's fields come from, and where its
// results go. A kernel's loops form a tree.

#include <optional>
#include <variant>

#include "runtime-core/abi/fixed_point.hpp"
#include "runtime-core/abi/helpers.hpp"
#include "runtime-core/abi/ids.hpp"

namespace pdsl::ir {

using LoopId = Id<struct LoopTag>;

/// A row is one of the particle's neighbours. A ghost is the right image already.
struct Neighbors {
  abi::SearchId search;
  std::optional<double> cutoff = {};  ///< This is there if it is known at compile time.
  bool operator==(const Neighbors&) const = default;
};

/// A row is any particle of a neighbour set, the particle itself included.
struct AllPairs {
  std::optional<abi::SearchId> excluded = {};
  bool operator==(const AllPairs&) const = default;
};

/// A row is one of the groups that the particle is in.
struct OwnGroups {
  abi::MembershipId membership;
  bool operator==(const OwnGroups&) const = default;
};

/// A row is a group. The kernel belongs to no particle, and its lanes divide the groups among them.
struct WholeGroups {
  abi::GroupUpdateId update;
  bool operator==(const WholeGroups&) const = default;
};

/// A row is one of the neighbours that a loop over the search has kept, since they are inside the cutoff. Inside
/// another such loop, it is any but those that the loops round it are at. neighborhoods.hpp says more.
struct Near {
  abi::SearchId search;
  bool is_halved = false;  ///< If this is set, the loop ends before the row that its parent is at.
  bool operator==(const Near&) const = default;
};

using Iteration = std::variant<Neighbors, AllPairs, OwnGroups, WholeGroups, Near>;

/// A row reads what other particles have published.
struct FromPack {
  abi::NeighborSetId set;
  std::optional<abi::PackId> pack = {};  ///< The plan's pass `assign_packs` chooses this.
  bool operator==(const FromPack&) const = default;
};

/// A row reads what a loop over whole groups has left for the particle.
struct FromContributions {
  abi::GroupUpdateId update;
  bool operator==(const FromContributions&) const = default;
};

using Fetch = std::variant<FromPack, FromContributions>;

/// The rows are reduced to values of the code round the loop.
struct ToReductions {
  bool operator==(const ToReductions&) const = default;
};

/// Each row writes a record for each of its members.
struct ToContributions {
  abi::GroupUpdateId update;
  bool operator==(const ToContributions&) const = default;
};

using Results = std::variant<ToReductions, ToContributions>;

/// A pair loop in mixed precision.
struct InFloat {
  std::optional<abi::SiteId> overflow;  ///< A result that is not finite faults here.
  /// A loop over neighbours gets this from the pass `narrow_pair_loops`, and then reads a pack of floats. One over all
  /// pairs has no bound on its separations, so it reads doubles and rounds them.
  std::optional<abi::FixedPoint> fixed_point = {};
  bool operator==(const InFloat&) const = default;
};

struct Loop {
  Iteration over;
  Fetch fetch;
  Results results = ToReductions{};
  int interaction = 0;
  int listed_members = 1;             ///< A row has a record for each of this many members.
  std::optional<LoopId> parent = {};  ///< The loop runs in each row of this one, which comes earlier in the kernel.
  std::optional<InFloat> in_float = {};
  bool has_exact_images = false;  ///< This is as in abi::Pack.

  std::optional<abi::FixedPoint> fixed_point() const { return in_float ? in_float->fixed_point : std::nullopt; }

  /// Says whether a row starts with the number of a group, and has the members' entries after that.
  bool has_group_rows() const { return is<OwnGroups>(over) || is<WholeGroups>(over); }

  /// Gives a bound on the distance of the pairs that count, if one is known.
  std::optional<double> cutoff() const {
    const auto* neighbors = std::get_if<Neighbors>(&over);
    return neighbors != nullptr ? neighbors->cutoff : std::nullopt;
  }

  bool operator==(const Loop&) const = default;
};

}  // namespace pdsl::ir
