#pragma once
// A binding says what the runtime must pass as one argument of a kernel. Its comment names the struct of kernel.hpp
// that the kernel gets, and its `tag` is its name in a module's description.

#include <string_view>
#include <variant>

#include "runtime-core/abi/ids.hpp"
#include "runtime-core/abi/state_layout.hpp"

namespace pdsl::abi {
namespace bind {

/// The kernel gets a ColumnArray of its own particle type.
struct OwnColumn {
  static constexpr std::string_view tag = "column";
  Column column;
  bool operator==(const OwnColumn&) const = default;
};

/// The kernel gets a ParticleCount.
struct Count {
  static constexpr std::string_view tag = "count";
  int type = 0;
  bool operator==(const Count&) const = default;
};

/// The kernel gets a ParticleCount that counts groups.
struct GroupCount {
  static constexpr std::string_view tag = "group count";
  int interaction = 0;
  bool operator==(const GroupCount&) const = default;
};

/// The kernel gets the RecordsToRead that the last exchange made readable.
struct PackToRead {
  static constexpr std::string_view tag = "pack to read";
  PackId pack;
  bool operator==(const PackToRead&) const = default;
};

/// The kernel gets the RecordsToWrite that the next exchange will make readable.
struct PackToWrite {
  static constexpr std::string_view tag = "pack to write";
  PackId pack;
  bool operator==(const PackToWrite&) const = default;
};

/// The kernel gets a NeighborList.
struct Neighbors {
  static constexpr std::string_view tag = "neighbors";
  SearchId search;
  bool operator==(const Neighbors&) const = default;
};

/// The kernel gets a GroupList in which each particle has the groups that it is in.
struct OwnGroups {
  static constexpr std::string_view tag = "own groups";
  MembershipId membership;
  bool operator==(const OwnGroups&) const = default;
};

/// The kernel gets a GroupList that has each group once.
struct WholeGroups {
  static constexpr std::string_view tag = "whole groups";
  GroupUpdateId update;
  bool operator==(const WholeGroups&) const = default;
};

/// The kernel gets the GroupConstants.
struct Constants {
  static constexpr std::string_view tag = "group constants";
  int interaction = 0;
  bool operator==(const Constants&) const = default;
};

/// The kernel gets RecordsToWrite, in which plane p of member m is number `p * members + m`.
struct ContributionsToWrite {
  static constexpr std::string_view tag = "contributions to write";
  GroupUpdateId update;
  bool operator==(const ContributionsToWrite&) const = default;
};

/// The kernel gets RecordsToRead, with a record for each member of each group.
struct ContributionsToRead {
  static constexpr std::string_view tag = "contributions to read";
  GroupUpdateId update;
  bool operator==(const ContributionsToRead&) const = default;
};

/// The kernel gets RecordsToRead, with the pieces of all the tables.
struct Tables {
  static constexpr std::string_view tag = "tables";
  bool operator==(const Tables&) const = default;
};

/// The kernel gets a RequestList.
struct Requests {
  static constexpr std::string_view tag = "requests";
  RequestListId list;
  bool operator==(const Requests&) const = default;
};

/// The kernel gets the Tallies.
struct Bins {
  static constexpr std::string_view tag = "tallies";
  bool operator==(const Bins&) const = default;
};

/// The kernel gets a GroupState.
struct StateOfGroups {
  static constexpr std::string_view tag = "group state";
  int interaction = 0;
  bool operator==(const StateOfGroups&) const = default;
};

/// The kernel gets a PairState.
struct StateOfPairs {
  static constexpr std::string_view tag = "pair state";
  SearchId search;
  bool operator==(const StateOfPairs&) const = default;
};

/// The kernel gets Edges.
struct EdgesOf {
  static constexpr std::string_view tag = "edges";
  SearchId search;
  bool operator==(const EdgesOf&) const = default;
};

}  // namespace bind

using Binding = std::variant<bind::OwnColumn, bind::Count, bind::PackToRead, bind::PackToWrite, bind::Neighbors,
                             bind::OwnGroups, bind::WholeGroups, bind::Constants, bind::ContributionsToWrite,
                             bind::ContributionsToRead, bind::Tables, bind::Requests, bind::Bins, bind::GroupCount,
                             bind::StateOfGroups, bind::StateOfPairs, bind::EdgesOf>;

}  // namespace pdsl::abi
